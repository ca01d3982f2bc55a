"""The view node's end of the bus: every camera's feed, and the way to the control port."""

import asyncio
import uuid
from typing import Any

import zmq.asyncio

from live.bus.link import COMMAND, bundle, command, unbundle, unpack
from live.bus.messages import Frame, Measures, Motion, Tracks
from live.errors import unknown
from live.runtime.node.process import Loop
from live.runtime.settings.camera import CameraSettings
from live.tracking.targets.methods import METHODS
from live.viewer.camera_feed import CameraFeed
from live.viewer.metrics import Metrics

_SHOWN = {kind.topic for kind in (Frame, Motion, Tracks, Measures)}
_IDLE_MILLISECONDS = 200
_BURST = 64  # messages read before the browsers get a turn


class BusClient:
    def __init__(self, runtime: Loop, cameras: list[CameraSettings]) -> None:
        self.runtime, self.metrics = runtime, Metrics()
        self.feeds = {camera.name: CameraFeed(camera, runtime.rings[camera.name]) for camera in cameras}
        self.report: dict[str, Any] = {"cameras": {}, "nodes": []}
        """The supervisor's latest word on the cameras and nodes."""
        self._socket = zmq.asyncio.Socket.from_socket(runtime.link.socket)
        self._sessions: set[asyncio.Event] = set()
        self._replies: dict[str, asyncio.Future[dict[str, Any]]] = {}

    async def listen(self) -> None:
        while not self.runtime.stopping:
            await self._socket.poll(_IDLE_MILLISECONDS)
            with self.runtime.pulse.busy():
                for _ in range(_BURST):
                    if not await self._socket.poll(0):
                        break
                    for parts in unbundle(await self._socket.recv_multipart()):
                        self._receive(parts)
                if any([feed.advance() for feed in self.feeds.values()]):  # noqa: C419  (all must advance)
                    self._wake()
            await asyncio.sleep(0)

    async def join(self, news: asyncio.Event) -> None:
        """Sets `news` at each new frame or report, until `leave`."""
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
            {"name": name, **fields, **self.feeds[name].summary()}
            for name, fields in self.report["cameras"].items()
        ]
        return {"cameras": cameras, "nodes": self.report["nodes"], "methods": list(METHODS)}

    async def ask(self, request: bytes) -> dict[str, Any]:
        """Makes a control request."""
        ticket = uuid.uuid4().hex  # a reply to an earlier life of this node must match nothing
        self._replies[ticket] = asyncio.get_running_loop().create_future()
        try:
            await self.tell("ask", ticket=ticket, request=request)
            return await self._replies[ticket]
        finally:
            del self._replies[ticket]

    async def tell(self, do: str, **fields: Any) -> None:
        await self._socket.send_multipart(bundle([command(do, **fields)]))

    async def _count_sessions(self) -> None:
        self.metrics.browsers.set(len(self._sessions))
        if not self._sessions:
            for feed in self.feeds.values():
                feed.forget_pictures()
        await self.tell("watched", watched=bool(self._sessions))

    def _receive(self, parts: list[bytes]) -> None:
        if parts[0] == COMMAND:
            return self._obey(unpack(parts[1]))
        topic, camera, _ = parts[0].decode().rsplit("/", 2)
        if topic == Tracks.topic:
            self.metrics.observe(self.feeds[camera].note(parts[1]))
        if self._sessions and topic in _SHOWN:
            self.feeds[camera].put(parts)

    def _obey(self, fields: dict[str, Any]) -> None:
        if fields["do"] == "report":
            self.report, self.metrics.nodes = fields, fields["nodes"]
            self._wake()
        elif (waiting := self._replies.get(fields["ticket"])) and not waiting.done():
            waiting.set_result(fields["reply"])

    def _wake(self) -> None:
        for news in self._sessions:
            news.set()
