"""Carries a run's events and states from the bus to the broker."""

import math
import time

from live.bus.commands import End, RunStatus
from live.bus.link import COMMAND, decode_command, read_message
from live.bus.messages import Events
from live.bus.reports import BrokerStatus, Notice
from live.mqtt.camera_states import CameraStates
from live.mqtt.claims import Claims, stepped_aside
from live.mqtt.connection import Connected, Connection, Disconnected, News, Received, TooLarge
from live.mqtt.outbox import Outbox
from live.mqtt.topics import OFFLINE, ONLINE, CameraTopics, run_available
from live.runtime.node.builtin import ServerRuntime
from live.runtime.settings.broker import Broker

_IDLE_SECONDS, _BUSY_SECONDS = 0.2, 0.005  # between looks at the link to the broker
_FLUSH_SECONDS = 2.0
_STEADY_SECONDS = 10.0  # a link that held for less is still in the same outage, whose news is said once


class Bridge:
    def __init__(self, runtime: ServerRuntime, broker: Broker) -> None:
        self._runtime, self._broker, self._outbox = runtime, broker, Outbox()
        self._cameras: dict[str, CameraStates] = {}
        self._is_down, self._connected_at = False, math.inf
        self._said: set[str] = set()
        self._ended = False
        self._claims, self._status_topic = Claims(broker.prefix), f"{broker.discovery_prefix}/status"
        self._wills: dict[str, Connection] = {}
        """For each camera whose topics are settled. A link has one will, and runs share the prefix's."""

    def run(self) -> None:
        while not (self._cameras or self._is_over):  # the first command names them
            self._read_bus(_IDLE_SECONDS)
        available = run_available(self._broker.prefix)
        # The claims have all come by the time that a later filter is granted.
        connection = Connection(
            self._broker, available, [*self._claims.filters, available, self._status_topic]
        )
        self._outbox.set_state(available, ONLINE)
        while not self._is_over:
            self._turn(connection)
        for camera in self._cameras.values():
            camera.go_offline()
        self._outbox.disown(available)  # so that it goes last
        self._outbox.set_state(available, OFFLINE)
        deadline = time.monotonic() + _FLUSH_SECONDS
        while (self._outbox or connection.is_sending) and not self._is_down and time.monotonic() < deadline:
            self._turn(connection)
        if not (self._outbox or connection.is_sending):  # otherwise the wills have to say `offline`
            for one in (connection, *self._wills.values()):
                one.disconnect()
                one.loop_stop()
        elif unsent := self._outbox.waiting_events:
            self._say_once(f"At least {unsent} events never reached the broker.")

    @property
    def _is_over(self) -> bool:
        return self._ended or self._runtime.is_stopping()

    def _turn(self, connection: Connection) -> None:
        is_busy = (self._outbox or connection.is_sending) and not self._is_down
        self._read_bus(_BUSY_SECONDS if is_busy else _IDLE_SECONDS)
        with self._runtime.heartbeat.busy():
            for news in connection.news():
                self._hear(news, connection)
            if self._wills:
                connection.send(self._outbox)
        self._runtime.heartbeat.dropped = self._outbox.dropped

    def _read_bus(self, seconds: float) -> None:
        for parts in self._runtime.link.receive(seconds):
            if parts[0] != COMMAND:
                message = read_message(parts, Events)
                with self._runtime.heartbeat.stepping():
                    self._cameras[message.camera].take_events(message)
            elif isinstance(command := decode_command(parts[1]), End):
                self._ended = True
            elif isinstance(command, RunStatus) and not self._ended:
                for status in command.cameras:
                    if status.name not in self._cameras:
                        topics = CameraTopics(self._broker.prefix, status.name)
                        self._cameras[status.name] = CameraStates(
                            topics, self._broker.discovery_prefix, status, self._outbox
                        )
                    self._cameras[status.name].take_status(status)

    def _hear(self, news: News, connection: Connection) -> None:
        report = self._runtime.link.report
        match news:
            case Connected():
                for name, camera in self._cameras.items():
                    if name not in self._wills:
                        self._settle(camera, self._claims.topics_for(camera.topics, camera.status.source))
                    connection.subscribe([(filter, 0) for filter in camera.filters])
                self._outbox.send_afresh()  # a broker that was restarted may have kept nothing
                report(BrokerStatus("running", None))
                if self._is_down:
                    self._say_once(f"The broker {self._broker.shown} is up.")
                self._is_down, self._connected_at = False, time.monotonic()
            case Disconnected(cause):
                reason = f"The broker {self._broker.shown} {cause}"
                report(BrokerStatus("reconnecting", reason))
                if time.monotonic() > self._connected_at + _STEADY_SECONDS:
                    self._said.clear()
                self._is_down, self._connected_at = True, math.inf
                self._say_once(f"{reason} Trying again.")
            case TooLarge(topic, limit):
                self._say_once(
                    f"The broker takes packets of up to {limit} bytes, which is too few for {topic}."
                )
            case Received(topic, payload, _) if topic == self._status_topic and payload == ONLINE:
                self._outbox.send_afresh()
            case Received(topic, payload, _) if not self._wills:
                self._claims.heard[topic] = payload
            case Received(topic, payload, _) if (
                payload == OFFLINE and self._outbox.states.get(topic) == ONLINE
            ):
                self._outbox.send_afresh(topic)  # another run's last word, or the will of a link that broke
            case Received(topic, payload, retained):
                for camera in self._cameras.values():
                    if retained:
                        camera.tidy(topic)
                    elif topic == camera.topics.source:
                        self._meet_claim(camera, payload)

    def _settle(self, camera: CameraStates, topics: CameraTopics) -> None:
        name = camera.status.name
        if topics != camera.topics:
            camera.move_to(topics)
            self._say_once(
                f"Another run has given the broker a {name}, so this one is {topics.camera} there."
            )
        if name in self._wills:
            self._wills[name].disconnect()
        self._wills[name] = Connection(self._broker, topics.available)

    def _meet_claim(self, camera: CameraStates, theirs: bytes) -> None:
        """Two runs that came at once have both found the name free. Each decides alike who keeps it."""
        mine = camera.status.source
        if theirs < mine.encode():
            self._settle(camera, stepped_aside(camera.topics, mine))
        elif theirs > mine.encode():
            self._outbox.send_afresh()

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._runtime.link.report(Notice(text))
