"""The viewer's end of a camera on another machine. The preview node is the other."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any

import msgspec
from aiohttp import web

from live.bus.messages import Height
from live.errors import InputError
from live.viewer.view_calls import Answer, Call, FindScale, NextPicture, ReadClip, View

_USUAL_SECONDS = 10.0
_SECONDS: dict[type, float] = {NextPicture: 3.0, FindScale: 120.0}
_RETRY_SECONDS = 0.5
_CHUNK_BYTES = 2**18


class RemoteView:
    def __init__(
        self, camera: str, send: Callable[[bytes], Awaitable[bytes]], count: Callable[[], None]
    ) -> None:
        """`count` is called for each picture."""
        self._camera, self._send, self._count = camera, send, count
        self.ground: dict[str, Any] | None = None
        self.heights: list[Height] = []

    async def answer(self, call: Call) -> Any:
        answer = Answer(ok=False)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_SECONDS.get(type(call), _USUAL_SECONDS)):
                answer = msgspec.msgpack.decode(await self._send(msgspec.msgpack.encode(call)), type=Answer)
        if not answer.ok and isinstance(call, NextPicture):
            return await asyncio.sleep(_RETRY_SECONDS)
        if not answer.ok:
            raise InputError(f"{self._camera} is not running, or its machine does not answer.")
        self.ground, self.heights = answer.ground, answer.heights
        if answer.error:
            raise InputError(answer.error)
        if isinstance(call, NextPicture) and answer.result:
            self._count()
        return answer.result


async def stream_clip(request: web.Request, view: View, name: str) -> web.StreamResponse:
    """Fetches each chunk when the player has taken the last, and only the range that it asks for."""
    try:
        found = await view.answer(ReadClip(name, 0, 0))
    except InputError as error:
        raise web.HTTPServiceUnavailable(text=str(error)) from None
    if not found:
        raise web.HTTPNotFound
    size = found[0]
    try:
        start, end, _ = request.http_range.indices(size)
    except ValueError:
        start = end = 0
    if start >= end:
        raise web.HTTPRequestRangeNotSatisfiable(headers={"Content-Range": f"bytes */{size}"})
    response = web.StreamResponse(headers={"Content-Type": "video/mp4", "Accept-Ranges": "bytes"})
    response.content_length = end - start
    if "Range" in request.headers:
        response.set_status(206)
        response.headers["Content-Range"] = f"bytes {start}-{end - 1}/{size}"
    await response.prepare(request)
    with contextlib.suppress(InputError, ConnectionError):
        while start < end and request.method != "HEAD":
            found = await view.answer(ReadClip(name, start, min(_CHUNK_BYTES, end - start)))
            if not (found and found[1]):
                break
            await response.write(found[1])
            start += len(found[1])
    if start < end:
        response.force_close()  # so that a player does not wait for the rest
    return response
