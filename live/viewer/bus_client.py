"""The view node's end of the bus: every camera's feed, and the way to the control port."""

import asyncio
from functools import partial
from typing import Any

import msgspec
from msgspec.structs import asdict

from live.bus.control import RecordingState
from live.bus.link import read_message
from live.bus.messages import Events, Tracks
from live.bus.protocol import Aim, Ask, CameraStatus, Command, Inputs, Ready, RunStatus, Watching
from live.bus.questions import VIEW
from live.errors import unknown
from live.runtime.node.history_reader import HistoryReader
from live.tracking.targets.methods import METHODS
from live.viewer.async_loop import AsyncLoop
from live.viewer.camera_feed import CameraFeed
from live.viewer.camera_view import SHOWN_TOPICS, CameraView
from live.viewer.listening import ViewerConfig
from live.viewer.metrics import Metrics
from live.viewer.recent_events import LOOKED_BACK
from live.viewer.remote_view import RemoteView
from live.viewer.view_calls import View


class BusClient(AsyncLoop):
    def setup(self) -> Ready:
        self.config, self.metrics = msgspec.msgpack.decode(self.job.provision, type=ViewerConfig), Metrics()
        self.feeds: dict[str, CameraFeed] = {}
        self._local_views: dict[str, CameraView] = {}
        for camera in self.job.launch.cameras:
            name, count = camera.name, self.metrics.pictures.inc
            if self.job.place == "alone":
                self._local_views[name] = CameraView(camera, self.rings[name], self.heartbeat, count)
            view = self._local_views.get(name) or RemoteView(name, partial(self._reply_to, VIEW, name), count)
            self.feeds[name] = CameraFeed(camera, self.job.origins[name], view)
        self._readers = {name: HistoryReader(self, name, True, LOOKED_BACK) for name in self.feeds}
        self.status = RunStatus([], [])
        """The supervisor's latest word on the cameras and nodes."""
        self._sessions: set[asyncio.Event] = set()
        # While no browser is open it rests, and gets only the tracks, for the metrics.
        shown = SHOWN_TOPICS if self._local_views else []
        return Ready(Inputs(joined=shown, latest=[Tracks.topic], never_lost=[Events.topic]))

    def join(self, news: asyncio.Event) -> None:
        """Sets `news` at each new status, until `leave`."""
        self._sessions.add(news)
        self._count_sessions()

    def leave(self, news: asyncio.Event) -> None:
        self._sessions.discard(news)
        self._count_sessions()

    def feed(self, camera: str) -> CameraFeed:
        if camera not in self.feeds:
            raise unknown("camera", camera, self.feeds)
        return self.feeds[camera]

    def views_of_machines(self, camera: str) -> list[View]:
        """The camera's own, and then one on each other machine of a cluster, where it may have run before."""
        machines = {node.machine: node.camera for node in self.status.nodes if node.node == "preview"}
        own = next(
            (node.machine for node in self.status.nodes if (node.camera, node.node) == (camera, "preview")),
            None,
        )
        others = [name for machine, name in machines.items() if machine not in (own, None)]
        return [self.feed(name).view for name in (camera, *others)]

    def state(self) -> dict[str, Any]:
        cameras = [
            asdict(one)
            | {"shown": None, "recording": self._recording(one), "aim": _aim(one)}
            | self.feeds[one.name].summary(one)
            for one in self.status.cameras
        ]
        return {"cameras": cameras, "nodes": self.status.nodes, "methods": list(METHODS)}

    async def ask(self, kind: str, camera: str, body: bytes) -> dict[str, Any]:
        return msgspec.msgpack.decode(await self._reply_to(kind, camera, body), type=dict)

    def receive(self, parts: list[bytes]) -> None:
        topic, camera, _ = parts[0].decode().rsplit("/", 2)
        if topic == Tracks.topic:
            self.metrics.observe(self.feeds[camera].note(parts[1]))
        if topic == Events.topic:
            self.feeds[camera].counts = counts = read_message(parts, Events)
            self.metrics.count(counts)
            self._readers[camera].hear(self.feeds[camera].counts)
            self.feeds[camera].today.hear(self.feeds[camera].counts)
        elif self._sessions and camera in self._local_views:
            self._local_views[camera].put(parts)

    def obey(self, command: Command) -> None:
        super().obey(command)
        if isinstance(command, RunStatus):
            self.status, self.metrics.nodes = command, command.nodes
        if isinstance(command, RunStatus) or self.has_ended:
            for news in self._sessions:
                news.set()

    def after_burst(self) -> None:
        for view in self._local_views.values():
            view.advance()
        for name, reader in self._readers.items():
            while reader.entries:
                self.feeds[name].events.add(reader.entries[0])
                reader.done()
            reader.read_on()

    def _recording(self, camera: CameraStatus) -> RecordingState:
        if "record" not in camera.shown:
            return RecordingState(on=False)
        state = msgspec.msgpack.decode(camera.shown["record"], type=RecordingState)
        state.on &= not camera.ended and (camera.live or "record" not in camera.faults)
        return state

    async def _reply_to(self, kind: str, camera: str, body: bytes) -> bytes:
        reply: asyncio.Future[bytes] = asyncio.get_running_loop().create_future()
        self.questions.ask(
            Ask(kind, camera, body), lambda body: None if reply.done() else reply.set_result(body)
        )
        return await reply

    def _count_sessions(self) -> None:
        self.metrics.browsers.set(len(self._sessions))
        if not self._sessions:
            for view in self._local_views.values():
                view.forget_pictures()
        self.report(Watching(bool(self._sessions)))


def _aim(camera: CameraStatus) -> Aim | None:
    """None unless it follows."""
    return msgspec.msgpack.decode(camera.shown["follow"], type=Aim) if "follow" in camera.shown else None
