"""The viewer's end of a camera on another machine. The preview node is the other."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any

import msgspec

from live.bus.messages import Height
from live.errors import InputError
from live.viewer.view_calls import Answer, Call, FindGround, FindScale, NextPicture

_USUAL_SECONDS = 10.0
_SECONDS: dict[type, float] = {NextPicture: 3.0, FindScale: 120.0, FindGround: 60.0}
_RETRY_SECONDS = 0.5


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
