"""A run's face: its one address, its control port, its terminal and the nodes that serve all cameras."""

import math
import time
from collections.abc import Mapping
from functools import partial

import msgspec
import zmq

from live.bus.control import ChangeRegions, NodeList, Status, parse_request
from live.bus.messages import Health, encode, label
from live.bus.ports import Ports
from live.bus.protocol import Ask, Place
from live.bus.questions import CONTROL, EDIT_REGION, SET_SCALE, Respond, refuse
from live.bus.topics import topic_row
from live.errors import InputError, unknown
from live.imaging.regions import RegionEdit
from live.runtime.settings.camera import Launch
from live.runtime.supervisor.camera import Camera
from live.runtime.supervisor.mailbox import Parts
from live.runtime.supervisor.node_host import NodeHost
from live.runtime.supervisor.shared_nodes import SharedNodes
from live.runtime.supervisor.terminal import Terminal

_FINISH_SECONDS = (120.0, 4.0, 1.0)  # for the shared nodes, after no signal, one, and more
_ANOTHER_USERS = "This pipeline is another user's. To share it, its owner can run it with --keys."


class PublicOutlet:
    def __init__(
        self, launch: Launch, place: Place, host: NodeHost, ports: Ports, terminal: Terminal
    ) -> None:
        self.ports, self.terminal, host.show_compiling = ports, terminal, terminal.show_compiling
        self.cameras: dict[str, Camera] = {}
        self.shared = SharedNodes(launch, place, host, self, self.cameras, self._release, terminal.say)
        self.publish = self.shared.publish
        host.poller.add(ports.control, partial(self._read_request, ports.control))
        host.poller.add(ports.strangers, partial(self._read_request, ports.strangers))
        self._reported, self._ended = time.monotonic(), math.inf

    def save(self, node: str, changes: Mapping[str, bytes | None]) -> None:
        """Nothing outlives this process."""

    def flush(self) -> None:
        if self._ended < math.inf:
            self.shared.end_in_turn()

    def notify(self, camera: Camera, text: str) -> None:
        self.terminal.say(f"{camera.settings.name}: {text}")

    def ask(self, question: Ask, respond: Respond) -> None:
        def respond_after_status(body: bytes) -> None:
            self.shared.report_status()  # first, so that no page shows what the request has just changed
            respond(body)

        try:
            if row := self.shared.answerer(question.kind):
                self.shared.ask_node(row, question, respond)
            elif question.kind == CONTROL:
                self._control(question.body, respond_after_status)
            elif question.kind == EDIT_REGION:
                edit = msgspec.msgpack.decode(question.body, type=RegionEdit)
                respond_after_status(encode(self.cameras[question.camera].change_regions(edit)))
            elif question.kind == SET_SCALE:
                respond_after_status(encode(self.cameras[question.camera].recalibrate(question.body)))
            else:
                self.cameras[question.camera].ask(question, respond)
        except InputError as error:
            refuse(respond, error)

    def watch(self, signals: int) -> bool:
        now, cameras = time.monotonic(), self.cameras.values()
        self.shared.stopping = signals > 0
        self.shared.watch()
        self._announce()
        self.terminal.show(cameras)
        if now >= self._reported + 1:
            self._reported = max(self._reported + 1, now - 0.5)
            for health in self.shared.all_health:
                self.ports.publish([label(Health.topic, health.camera), encode(health)])
        if self._ended == math.inf and all(camera.over for camera in cameras):
            self._ended = now
            self.shared.report_status()
        has_news = any(camera.frames for camera in cameras) or any(
            one.phase == "ready" for one in self.shared.active
        )
        return bool(has_news and self.shared.active) and now < self._ended + _FINISH_SECONDS[min(signals, 2)]

    def _release(self, camera: Camera, topic: str, parts: Parts) -> None:
        if public := topic_row(topic).public(parts):
            self.ports.publish(public)
        camera.write_log(topic, parts)

    def _announce(self) -> None:
        """Says where messages go once the input has proved good, so that an error stays one line."""
        cameras = self.cameras.values()
        for camera in cameras:
            if camera.error or camera.is_refused:
                self.terminal.say_once(camera.error or f"{camera.settings.name}: {camera.source.reason}")
        # One that has a reason, and has not failed, waits for its source or for a machine.
        if any(one.tracking or (one.source.reason and one.source.state != "failed") for one in cameras):
            for text in (self.ports.invitation, *(one.invitation for one in self.shared.provisions.values())):
                self.terminal.say_once(text)
            for camera in cameras:
                while camera.state.notices:
                    camera.notify(camera.state.notices.pop(0))

    def _read_request(self, socket: zmq.Socket) -> None:
        parts = socket.recv_multipart()
        split = parts.index(b"") + 1 if b"" in parts else 1

        def respond(body: bytes) -> None:
            socket.send_multipart([*parts[:split], body])

        try:
            if socket is self.ports.strangers:
                raise InputError(_ANOTHER_USERS)
            if len(parts) != split + 1:
                raise InputError("A request is one ZeroMQ part.")
            self._control(parts[split], respond)
        except InputError as error:
            refuse(respond, error)

    def _control(self, data: bytes, respond: Respond) -> None:
        request = parse_request(data)
        if request.camera is None and len(self.cameras) > 1 and not isinstance(request, Status):
            raise InputError(f"Name a camera: {', '.join(self.cameras)}.")
        name = request.camera or next(iter(self.cameras))
        if name not in self.cameras:
            raise unknown("camera", name, self.cameras)
        if isinstance(request, Status):
            nodes = [node for node in self.shared.all_health if not request.camera or node.camera == name]
            respond(encode(NodeList(nodes)))
        elif isinstance(request, ChangeRegions):
            respond(encode(self.cameras[name].change_regions(request)))
        else:
            self.cameras[name].ask(Ask(request.action, name, data, request.starts_node), respond)
