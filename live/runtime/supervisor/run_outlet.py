"""What lies beyond a run's cameras: the nodes that serve them all, and the way out for their messages."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import msgspec

from live.bus.control import ChangeRegions, NodeList, Status, parse_request
from live.bus.link import Part
from live.bus.messages import encode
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

_FINISH_SECONDS = (120.0, 4.0, 1.0)  # for the shared nodes, after no signal, one, and more


class RunOutlet(ABC):
    def __init__(self, launch: Launch, place: Place, host: NodeHost) -> None:
        self.cameras: dict[str, Camera] = {}
        self.shared = SharedNodes(launch, place, host, self, self.cameras, self._release, self.say)
        self.publish = self.shared.publish
        self._ended = math.inf

    @abstractmethod
    def broadcast(self, parts: Sequence[Part]) -> None:
        """Takes a public message."""

    @abstractmethod
    def say(self, text: str) -> None: ...

    @abstractmethod
    def summarise(self) -> None:
        """Once every node has ended."""

    def save(self, node: str, changes: Mapping[str, bytes | None]) -> None:  # noqa: B027
        """Nothing outlives this process."""

    def flush(self) -> None:
        if self._ended < math.inf:
            self.shared.end_in_turn()

    def notify(self, camera: Camera, text: str) -> None:
        self.say(f"{camera.settings.name}: {text}")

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
        if self._ended == math.inf and all(camera.over for camera in cameras):
            self._ended = now
            self.shared.report_status()
        has_news = any(camera.frames for camera in cameras) or any(
            one.phase == "ready" for one in self.shared.active
        )
        return bool(has_news and self.shared.active) and now < self._ended + _FINISH_SECONDS[min(signals, 2)]

    def _release(self, camera: Camera, topic: str, parts: Parts) -> None:
        if public := topic_row(topic).public(parts):
            self.broadcast(public)
        camera.write_log(topic, parts)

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
