"""The view node's end of the bus: every camera's feed, and the way to the control port."""

import asyncio
import uuid
from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec
from msgspec.structs import asdict

from live.bus.commands import BrowserReply, Command, End, RunStatus
from live.bus.link import COMMAND, decode_command, read_message
from live.bus.messages import Events, Tracks
from live.bus.reports import BrowsersOpen, CallView, NodeReport
from live.errors import unknown
from live.runtime.node.builtin import ServerRuntime
from live.tracking.targets.methods import METHODS
from live.viewer.camera_feed import CameraFeed
from live.viewer.camera_view import SHOWN, CameraView
from live.viewer.metrics import Metrics
from live.viewer.remote_view import RemoteView
from live.viewer.server_link import ServerLink

_LAST_NEWS_SECONDS = 0.05  # in which each page is sent the last status


class BusClient:
    def __init__(self, runtime: ServerRuntime) -> None:
        assert runtime.job.viewer
        self.config, self.metrics = runtime.job.viewer, Metrics()
        self.feeds: dict[str, CameraFeed] = {}
        self._local_views: dict[str, CameraView] = {}
        for camera in self.config.cameras:
            name, count = camera.name, self.metrics.pictures.inc
            if self.config.is_local:
                self._local_views[name] = CameraView(camera, runtime.rings[name], runtime.heartbeat, count)
            view = self._local_views.get(name) or RemoteView(name, partial(self._call_view, name), count)
            self.feeds[name] = CameraFeed(camera, view)
        self.status = RunStatus([], [])
        """The supervisor's latest word on the cameras and nodes."""
        self._link, self._has_ended = ServerLink(runtime), False
        self._sessions: set[asyncio.Event] = set()
        self._replies: dict[str, asyncio.Future[bytes]] = {}

    async def listen(self) -> None:
        await self._link.listen(self._receive, self._advance, lambda: self._has_ended)
        await asyncio.sleep(_LAST_NEWS_SECONDS)

    async def join(self, news: asyncio.Event) -> None:
        """Sets `news` at each new status, until `leave`."""
        self._sessions.add(news)
        await self._count_sessions()

    async def leave(self, news: asyncio.Event) -> None:
        self._sessions.discard(news)
        await self._count_sessions()

    def feed(self, camera: str) -> CameraFeed:
        if camera not in self.feeds:
            raise unknown("camera", camera, self.feeds)
        return self.feeds[camera]

    def state(self) -> dict[str, Any]:
        cameras = [
            asdict(camera) | self.feeds[camera.name].summary(camera.regions) for camera in self.status.cameras
        ]
        return {"cameras": cameras, "nodes": self.status.nodes, "methods": list(METHODS)}

    async def ask(self, question: Callable[[str], NodeReport]) -> dict[str, Any]:
        """Gives the supervisor's reply to what `question` makes of a ticket."""
        return msgspec.msgpack.decode(await self._reply_to(question), type=dict)

    async def _call_view(self, camera: str, call: bytes) -> bytes:
        return await self._reply_to(lambda ticket: CallView(ticket, camera, call))

    async def _reply_to(self, question: Callable[[str], NodeReport]) -> bytes:
        ticket = uuid.uuid4().hex  # a reply from before a restart must match nothing
        self._replies[ticket] = asyncio.get_running_loop().create_future()
        try:
            await self.report(question(ticket))
            return await self._replies[ticket]
        finally:
            del self._replies[ticket]

    async def report(self, report: NodeReport) -> None:
        await self._link.report(report)

    async def _count_sessions(self) -> None:
        self.metrics.browsers.set(len(self._sessions))
        if not self._sessions:
            for view in self._local_views.values():
                view.forget_pictures()
        await self.report(BrowsersOpen(bool(self._sessions)))

    def _receive(self, parts: list[bytes]) -> None:
        if parts[0] == COMMAND:
            return self._obey(decode_command(parts[1]))
        topic, camera, _ = parts[0].decode().rsplit("/", 2)
        if topic == Tracks.topic:
            self.metrics.observe(self.feeds[camera].note(parts[1]))
        if topic == Events.topic:
            events = self.metrics.events[camera] = read_message(parts, Events)
            self.feeds[camera].events.add(events)
        if self._sessions and topic in SHOWN and camera in self._local_views:
            self._local_views[camera].put(parts)

    def _advance(self) -> None:
        for view in self._local_views.values():
            view.advance()

    def _obey(self, command: Command) -> None:
        match command:
            case RunStatus():
                self.status, self.metrics.nodes = command, command.nodes
                for news in self._sessions:
                    news.set()
            case End():
                self._has_ended = True
            case BrowserReply(ticket, body) if ticket in self._replies and not self._replies[ticket].done():
                self._replies[ticket].set_result(body)
