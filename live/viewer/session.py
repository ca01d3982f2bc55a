"""One open page, and what it says over its WebSocket.

The page asks for each picture when it has drawn the last, so a slow one gets fewer, and never an old
one. A picture is a binary message: the length of its JSON fields in four bytes, those, then a JPEG.
"""

import asyncio
import contextlib
from typing import Annotated, Any

import msgspec
from aiohttp import WSMsgType, web
from msgspec import Meta, Struct

from live import limits
from live.bus.control import Refusal
from live.bus.questions import CONTROL, EDIT_REGION, SET_SCALE
from live.errors import InputError
from live.imaging.regions import RegionEdit
from live.viewer.annotated_frame import to_json
from live.viewer.bus_client import BusClient
from live.viewer.clip_player import find_event
from live.viewer.view_calls import AdoptScale, FindGround, FindScale, NextPicture, ReadHeight

_MOST_WAITING = 8
_UNLIKELY_RATIO = 2.5  # of a typed height to what it seems to be; centimetres or feet give more
Coordinate = Annotated[float, Meta(ge=-limits.MAX_COORDINATE, le=limits.MAX_COORDINATE)]
Metres = Annotated[float, Meta(ge=0.01, le=10_000)]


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


class Edit(BrowserRequest, kw_only=True):
    camera: str
    edit: RegionEdit


class Height(BrowserRequest, kw_only=True):
    """Reads the height between two points or, given `metres`, sets the scale by it."""

    camera: str
    foot: tuple[Coordinate, Coordinate]
    top: tuple[Coordinate, Coordinate]
    metres: Metres | None = None
    sure: bool = False
    """Whether `metres` stands, however unlikely it is."""


class Marks(BrowserRequest, kw_only=True):
    """Sets the scale by a rectangle on the ground. Its `sides` run from the first corner to the third."""

    camera: str
    corners: Annotated[list[tuple[Coordinate, Coordinate]], Meta(min_length=4, max_length=4)]
    sides: tuple[Metres, Metres]
    pixel_sigma: Annotated[float, Meta(ge=1, le=100)] = 1.0
    """How well a corner could be picked, on a screen that shows the picture small."""


class Play(BrowserRequest, kw_only=True):
    """Asks where an event is in its clip."""

    camera: str
    key: str


_decode = msgspec.json.Decoder(Show | Control | Edit | Height | Marks | Play).decode


class BrowserSession:
    def __init__(self, link: web.WebSocketResponse, bus: BusClient) -> None:
        self._link, self._bus = link, bus
        self._news = asyncio.Event()
        self._wanted: dict[str, Show] = {}
        self._shown: dict[str, int] = {}
        self._showing: dict[str, asyncio.Task[None]] = {}
        self._answering: set[asyncio.Task[None]] = set()

    async def serve(self) -> None:
        self._bus.join(self._news)
        self._news.set()
        sending = asyncio.create_task(self._send_status())
        try:
            async for message in self._link:
                if message.type == WSMsgType.TEXT:
                    await self._receive(message.data)
        finally:
            for task in (sending, *self._showing.values()):
                task.cancel()
            self._bus.leave(self._news)

    async def _receive(self, text: str) -> None:
        try:
            asked = _decode(text)
            if isinstance(asked, Show):
                self._bus.feed(asked.camera)
                self._wanted[asked.camera] = asked
                if asked.camera not in self._showing:
                    self._showing[asked.camera] = asyncio.create_task(self._send_pictures(asked.camera))
                return
        except (msgspec.DecodeError, InputError, RecursionError) as error:
            return await self._reply(_ticket(text), Refusal(f"Bad request: {str(error)[:200]}"))
        if len(self._answering) >= _MOST_WAITING:
            return await self._reply(asked.ticket, Refusal("Too many requests are waiting."))
        task = asyncio.create_task(self._answer(asked))  # an add may wait while its method compiles
        self._answering.add(task)
        task.add_done_callback(self._answering.discard)

    async def _answer(self, asked: Control | Edit | Height | Marks | Play) -> None:
        try:
            match asked:
                case Control():
                    reply = await self._control(asked)
                case Edit():
                    reply = await self._edit(asked)
                case Height():
                    reply = await self._height(asked)
                case Marks():
                    reply = await self._marks(asked)
                case Play():
                    reply = await self._play(asked)
        except (InputError, OverflowError) as error:
            reply = Refusal(str(error))
        await self._reply(asked.ticket, reply)

    async def _control(self, asked: Control) -> object:
        picture = {"picture": asked.picture} if asked.picture else {}
        request = msgspec.msgpack.encode(asked.request | picture)
        return await self._bus.ask(CONTROL, "", request)

    async def _edit(self, asked: Edit) -> object:
        self._bus.feed(asked.camera)
        return await self._bus.ask(EDIT_REGION, asked.camera, msgspec.msgpack.encode(asked.edit))

    async def _height(self, asked: Height) -> dict[str, Any]:
        view = self._bus.feed(asked.camera).view
        if asked.metres is None:
            metres, sigma = await view.answer(ReadHeight(asked.foot, asked.top))
            return {"ok": True, "metres": metres, "sigma": sigma}
        calibration, seems = await view.answer(FindScale(asked.foot, asked.top, asked.metres))
        if not (asked.sure or 1 / _UNLIKELY_RATIO < asked.metres / seems < _UNLIKELY_RATIO):
            return {"ok": True, "seems": seems}
        return await self._set_scale(asked.camera, calibration)

    async def _marks(self, asked: Marks) -> dict[str, Any]:
        view = self._bus.feed(asked.camera).view
        calibration, verdict = await view.answer(FindGround(asked.corners, asked.sides, asked.pixel_sigma))
        return await self._set_scale(asked.camera, calibration) | {"verdict": verdict}

    async def _set_scale(self, camera: str, calibration: bytes) -> dict[str, Any]:
        reply = await self._bus.ask(SET_SCALE, camera, calibration)
        if reply["ok"]:
            await self._bus.feed(camera).view.answer(AdoptScale())
        return reply

    async def _play(self, asked: Play) -> dict[str, Any]:
        clip, at = await find_event(self._bus, asked.camera, asked.key)
        return {"ok": True, "clip": clip, "at": at}

    async def _reply(self, ticket: int, reply: object) -> None:
        with contextlib.suppress(ConnectionError):
            await self._link.send_str(to_json({"ticket": ticket, "reply": reply}).decode())

    async def _send_status(self) -> None:
        with contextlib.suppress(ConnectionError):
            while await self._news.wait():
                self._news.clear()
                await self._link.send_str(to_json({"state": self._bus.state()}).decode())

    async def _send_pictures(self, camera: str) -> None:
        view = self._bus.feeds[camera].view
        with contextlib.suppress(ConnectionError):
            while show := self._wanted.get(camera):
                if found := await view.answer(NextPicture(show.width, show.layers, self._shown.get(camera))):
                    del self._wanted[camera]
                    self._shown[camera], message = found
                    await self._link.send_bytes(message)
        del self._showing[camera]


def _ticket(text: str) -> int:
    """That of a request which is otherwise bad."""
    try:
        return int(msgspec.json.decode(text)["ticket"])
    except (msgspec.DecodeError, ValueError, TypeError, KeyError, RecursionError):
        return 0
