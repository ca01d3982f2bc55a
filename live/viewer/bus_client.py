"""The view node's end of the bus: every camera's feed, and the way to the control port."""

import asyncio
import uuid
from typing import Any

import zmq.asyncio
from msgspec.structs import asdict

from live.bus.commands import BrowserReply, Command, RunStatus
from live.bus.link import COMMAND, bundle, command_parts, decode_command, read_message, unbundle
from live.bus.messages import Events, Frame, Measures, Motion, Tracks
from live.bus.reports import BrowserAsks, BrowsersOpen, NodeReport
from live.errors import unknown
from live.runtime.node.builtin import ServerRuntime
from live.tracking.targets.methods import METHODS
from live.viewer.camera_feed import CameraFeed
from live.viewer.metrics import Metrics

_SHOWN = {kind.topic for kind in (Frame, Motion, Tracks, Measures)}
_IDLE_MILLISECONDS = 200
_BURST = 64  # messages read before the browsers get a turn


class BusClient:
    def __init__(self, runtime: ServerRuntime) -> None:
        self.heartbeat, self._is_stopping, self.metrics = runtime.heartbeat, runtime.is_stopping, Metrics()
        assert runtime.job.viewer
        self.config, cameras = runtime.job.viewer, runtime.job.viewer.cameras
        self.feeds = {camera.name: CameraFeed(camera, runtime.rings[camera.name]) for camera in cameras}
        self.status = RunStatus([], [])
        """The supervisor's latest word on the cameras and nodes."""
        self._socket = zmq.asyncio.Socket.from_socket(runtime.link.socket)
        self._sessions: set[asyncio.Event] = set()
        self._replies: dict[str, asyncio.Future[bytes]] = {}

    async def listen(self) -> None:
        while not self._is_stopping():
            await self._socket.poll(_IDLE_MILLISECONDS)
            with self.heartbeat.busy():
                for _ in range(_BURST):
                    if not await self._socket.poll(0):
                        break
                    for parts in unbundle(await self._socket.recv_multipart()):
                        self._receive(parts)
                if any([feed.advance() for feed in self.feeds.values()]):  # noqa: C419  (all must advance)
                    self._wake()
            await asyncio.sleep(0)

    async def join(self, news: asyncio.Event) -> None:
        """Sets `news` at each new frame or status, until `leave`."""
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
        cameras = [asdict(camera) | self.feeds[camera.name].summary() for camera in self.status.cameras]
        return {"cameras": cameras, "nodes": self.status.nodes, "methods": list(METHODS)}

    async def ask(self, request: bytes) -> bytes:
        """Makes a control request, and gives the reply. Both are msgpack."""
        ticket = uuid.uuid4().hex  # a reply from before a restart must match nothing
        self._replies[ticket] = asyncio.get_running_loop().create_future()
        try:
            await self.report(BrowserAsks(ticket, request))
            return await self._replies[ticket]
        finally:
            del self._replies[ticket]

    async def report(self, report: NodeReport) -> None:
        await self._socket.send_multipart(bundle([command_parts(report)]))

    async def _count_sessions(self) -> None:
        self.metrics.browsers.set(len(self._sessions))
        if not self._sessions:
            for feed in self.feeds.values():
                feed.forget_pictures()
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
        if self._sessions and topic in _SHOWN:
            self.feeds[camera].put(parts)

    def _obey(self, command: Command) -> None:
        match command:
            case RunStatus():
                self.status, self.metrics.nodes = command, command.nodes
                self._wake()
            case BrowserReply(ticket, body) if ticket in self._replies and not self._replies[ticket].done():
                self._replies[ticket].set_result(body)

    def _wake(self) -> None:
        for news in self._sessions:
            news.set()
