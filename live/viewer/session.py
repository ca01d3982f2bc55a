"""One open page, and what it says over its WebSocket.

The page asks for each picture when it has drawn the last, so a slow one gets fewer, and never an old
one. A picture is a binary message: the length of its JSON fields in four bytes, those, then a JPEG.
"""

import asyncio
import contextlib
from typing import Annotated, Any

import msgspec
import numpy as np
from aiohttp import WSMsgType, web
from msgspec import Meta, Struct

from live import limits
from live.bus.control import Refusal
from live.bus.reports import Calibrated
from live.errors import InputError
from live.files.saving import dated_path
from live.imaging.picture import Overwritten
from live.viewer.bus_client import BusClient
from live.viewer.camera_feed import AnnotatedFrame, to_json

_MOST_WAITING = 8
Coordinate = Annotated[float, Meta(ge=-limits.MAX_COORDINATE, le=limits.MAX_COORDINATE)]


class BrowserRequest(Struct, tag_field="do", tag=str.lower, forbid_unknown_fields=True, kw_only=True):
    ticket: int = 0


class Show(BrowserRequest, kw_only=True):
    """Asks for a camera's next picture."""

    camera: str
    width: Annotated[int, Meta(ge=1, le=100_000)]
    layers: list[str] = []


class Control(BrowserRequest, kw_only=True):
    """A request for the control port. JSON holds no bytes, so its picture comes beside it in base64."""

    request: dict[str, Any]
    picture: bytes | None = None


class Height(BrowserRequest, kw_only=True):
    """Reads the height between two points or, given `metres`, sets the scale by it."""

    camera: str
    foot: tuple[Coordinate, Coordinate]
    top: tuple[Coordinate, Coordinate]
    metres: Annotated[float, Meta(ge=0.01, le=10_000)] | None = None


class Play(BrowserRequest, kw_only=True):
    """Asks where a listed event is in its clip."""

    camera: str
    key: str


_decode = msgspec.json.Decoder(Show | Control | Height | Play).decode


class BrowserSession:
    def __init__(self, link: web.WebSocketResponse, bus: BusClient) -> None:
        self._link, self._bus = link, bus
        self._news = asyncio.Event()
        self._wanted: dict[str, Show] = {}
        self._shown: dict[str, AnnotatedFrame] = {}
        self._reported: object = None
        self._answering: set[asyncio.Task[None]] = set()

    async def serve(self) -> None:
        await self._bus.join(self._news)
        self._news.set()
        sending = asyncio.create_task(self._send_news())
        try:
            async for message in self._link:
                if message.type == WSMsgType.TEXT:
                    await self._receive(message.data)
        finally:
            sending.cancel()
            await self._bus.leave(self._news)

    async def _receive(self, text: str) -> None:
        try:
            asked = _decode(text)
            if isinstance(asked, Show):
                self._bus.feed(asked.camera)
                self._wanted[asked.camera] = asked
                return self._news.set()
        except (msgspec.DecodeError, InputError, RecursionError) as error:
            return await self._reply(_ticket(text), Refusal(f"Bad request: {str(error)[:200]}"))
        if len(self._answering) >= _MOST_WAITING:
            return await self._reply(asked.ticket, Refusal("Too many requests are waiting."))
        task = asyncio.create_task(self._answer(asked))  # an add may wait while its method compiles
        self._answering.add(task)
        task.add_done_callback(self._answering.discard)

    async def _answer(self, asked: Control | Height | Play) -> None:
        try:
            match asked:
                case Control():
                    reply = await self._control(asked)
                case Height():
                    reply = await self._height(asked)
                case Play():
                    clip, at = self._bus.feed(asked.camera).events.find_in_clip(asked.key)
                    reply = {"ok": True, "clip": clip, "at": at}
        except (InputError, OverflowError) as error:
            reply = Refusal(str(error))
        await self._reply(asked.ticket, reply)

    async def _control(self, asked: Control) -> object:
        picture = {"picture": asked.picture} if asked.picture else {}
        return msgspec.msgpack.decode(await self._bus.ask(msgspec.msgpack.encode(asked.request | picture)))

    async def _height(self, asked: Height) -> dict[str, Any]:
        height_tool = self._bus.feed(asked.camera).height_tool
        foot, top = np.array(asked.foot), np.array(asked.top)
        if asked.metres is None:
            metres, sigma = height_tool.measure(foot, top)
            return {"ok": True, "metres": metres, "sigma": sigma}
        calibration = await asyncio.to_thread(height_tool.rescaling(foot, top, asked.metres))
        path = dated_path(asked.camera, ".json")
        calibration.save(path)
        height_tool.adopt(calibration)
        await self._bus.report(Calibrated(asked.camera, str(path)))
        return {"ok": True, "file": str(path)}

    async def _reply(self, ticket: int, reply: object) -> None:
        with contextlib.suppress(ConnectionError):
            await self._link.send_str(to_json({"ticket": ticket, "reply": reply}).decode())

    async def _send_news(self) -> None:
        with contextlib.suppress(ConnectionError):
            while await self._news.wait():
                self._news.clear()
                if self._reported is not self._bus.status:
                    self._reported = self._bus.status
                    await self._link.send_str(to_json({"state": self._bus.state()}).decode())
                for camera in list(self._wanted):
                    frame = self._bus.feeds[camera].latest
                    if frame and frame is not self._shown.get(camera):
                        self._shown[camera] = frame
                        with contextlib.suppress(Overwritten):  # the next frame will do
                            await self._link.send_bytes(self._picture(frame, camera))

    def _picture(self, frame: AnnotatedFrame, camera: str) -> bytes:
        with self._bus.heartbeat.stepping():
            show = self._wanted[camera]
            fields = to_json(frame.fields(show.layers))
            image = frame.image(show.width, self._bus.metrics.pictures.inc)
        del self._wanted[camera]
        return len(fields).to_bytes(4) + fields + image


def _ticket(text: str) -> int:
    """That of a request which is otherwise bad."""
    try:
        return int(msgspec.json.decode(text)["ticket"])
    except (msgspec.DecodeError, ValueError, TypeError, KeyError, RecursionError):
        return 0
