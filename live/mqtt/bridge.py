"""Carries a run's events and states from the bus to the broker."""

import math
import socket
import time

from live.bus.messages import Events
from live.bus.protocol import RunStatus, Status
from live.history.today import Today
from live.imaging.regions import digest
from live.mqtt.camera_states import CameraStates
from live.mqtt.connection import Connected, Connection, Disconnected, News, Received, TooLarge
from live.mqtt.outbox import Outbox
from live.mqtt.topics import OFFLINE, ONLINE, CameraTopics, Claims, run_available, stepped_aside
from live.runtime.node.history_reader import HistoryReader
from live.runtime.node.loop import NodeLoop
from live.runtime.settings.broker import Broker

_IDLE_SECONDS, _BUSY_SECONDS = 0.2, 0.005  # between looks at the link to the broker
_FLUSH_SECONDS = 2.0
_STEADY_SECONDS = 10.0  # a link that held for less is still in the same outage, whose news is said once


class Bridge:
    def __init__(self, loop: NodeLoop, broker: Broker) -> None:
        self._loop, self._broker, self._outbox = loop, broker, Outbox()
        self._cameras: dict[str, CameraStates] = {}
        self._readers = {name: HistoryReader(loop, name, with_snapshots=True) for name in loop.job.origins}
        self._in_flight: dict[str, int] = {}  # how many of each reader's entries the broker is being sent
        self._is_down, self._connected_at, self._sent_at = False, math.inf, 0.0
        self._said: set[str] = set()
        self._claims, self._status_topic = Claims(broker.prefix), f"{broker.discovery_prefix}/status"
        self._wills: dict[str, Connection] = {}
        """For each camera whose topics are settled. A link has one will, and runs share the prefix's."""

    def take_message(self, message: Events) -> None:
        self._readers[message.camera].hear(message)
        self._cameras[message.camera].take_counts(message)

    def take_status(self, run: RunStatus) -> None:
        for camera, status in zip(self._loop.job.launch.cameras, run.cameras):
            if status.name not in self._cameras:
                topics = CameraTopics(self._broker.prefix, status.name)
                source = digest(f"{socket.gethostname()} {camera.location.identity}")
                today = Today(self._loop.job.origins[status.name])
                self._cameras[status.name] = CameraStates(
                    topics, self._broker.discovery_prefix, source, status, self._outbox, today, camera.detect
                )
            self._cameras[status.name].take_status(status)

    def run(self) -> None:
        loop = self._loop
        while not (self._cameras or loop.has_ended or loop.must_stop):  # the first status names them
            loop.poll()
        available = run_available(self._broker.prefix)
        # The claims have all come by the time that a later filter is granted.
        connection = Connection(
            self._broker, available, [*self._claims.filters, available, self._status_topic]
        )
        self._outbox.set_state(available, ONLINE)
        while not (loop.has_ended or loop.must_stop):
            self._turn(connection)
        for reader in self._readers.values():
            reader.hear()
        self._flush(connection, with_events=True)
        for camera in self._cameras.values():
            camera.go_offline()
        self._outbox.disown(available)  # so that it goes last
        self._outbox.set_state(available, OFFLINE)
        if self._flush(connection):  # otherwise the wills have to say `offline`
            for one in (connection, *self._wills.values()):
                one.disconnect()
                one.loop_stop()
        for name, reader in self._readers.items():
            if reader.entries and loop.job.origins[name].is_kept:
                self._say_once(f"{name}: Some events have not reached the broker. The next run sends them.")
            elif reader.entries:
                self._say_once(f"{name}: At least {len(reader.entries)} events never reached the broker.")

    def _flush(self, connection: Connection, with_events: bool = False) -> bool:
        """Goes on for as long as the broker takes what it is sent. Says whether it has it all."""

        def is_done() -> bool:
            has_events = with_events and not all(reader.is_at_end for reader in self._readers.values())
            return not (self._outbox or connection.is_sending or (has_events and not self._loop.is_cut_off))

        self._sent_at = time.monotonic()
        while not (is_done() or self._is_down) and time.monotonic() < self._sent_at + _FLUSH_SECONDS:
            self._turn(connection)
        return is_done()

    def _turn(self, connection: Connection) -> None:
        is_busy = (self._outbox or self._in_flight or connection.is_sending) and not self._is_down
        self._loop.poll(_BUSY_SECONDS if is_busy else _IDLE_SECONDS)
        with self._loop.heartbeat.busy():
            for news in connection.news():
                self._hear(news, connection)
            if not connection.is_sending:  # an event is done with only once the broker has it
                for name, count in self._in_flight.items():
                    for _ in range(count):
                        self._readers[name].done()
                self._in_flight = {}
                if self._wills and connection.is_connected():
                    self._send_batch(connection)
            for reader in self._readers.values():
                reader.read_on()

    def _send_batch(self, connection: Connection) -> None:
        """Whoever acts on an event finds its counts and its snapshot there."""
        batch = self._outbox.take()
        for name, reader in self._readers.items():
            if reader.entries:
                self._in_flight[name] = len(reader.entries)
                batch += self._cameras[name].publications(reader.entries)
        connection.send(batch)
        self._sent_at = time.monotonic() if batch else self._sent_at

    def _hear(self, news: News, connection: Connection) -> None:
        report = self._loop.report
        match news:
            case Connected():
                for name, camera in self._cameras.items():
                    if name not in self._wills:
                        self._settle(camera, self._claims.topics_for(camera.topics, camera.source))
                    connection.subscribe([(filter, 0) for filter in camera.filters])
                self._outbox.send_afresh()  # a broker that was restarted may have kept nothing
                report(Status("running"))
                if self._is_down:
                    self._say_once(f"The broker {self._broker.shown} is up.")
                self._is_down, self._connected_at = False, time.monotonic()
            case Disconnected(cause):
                reason = f"The broker {self._broker.shown} {cause}"
                report(Status("reconnecting", reason))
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
        mine = camera.source
        if theirs < mine.encode():
            self._settle(camera, stepped_aside(camera.topics, mine))
        elif theirs > mine.encode():
            self._outbox.send_afresh()

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._loop.notify(text)
