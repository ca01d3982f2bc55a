"""Answers the calls of a viewer on another machine, so that only JPEGs and clips leave the camera's."""

import asyncio

import msgspec

from live.bus.commands import ControlRequest, ForgetPictures
from live.bus.link import COMMAND, decode_command
from live.bus.messages import encode
from live.bus.reports import Reply
from live.errors import InputError
from live.runtime.node.builtin import ServerRuntime
from live.viewer.camera_view import CameraView
from live.viewer.server_link import ServerLink
from live.viewer.view_calls import Answer, Call

_decode_call = msgspec.msgpack.Decoder(Call).decode


class PreviewServer:
    def __init__(self, runtime: ServerRuntime) -> None:
        settings = runtime.job.settings
        self._view = CameraView(settings, runtime.rings[settings.name], runtime.heartbeat, lambda: None)
        self._link = ServerLink(runtime)
        self._answering: set[asyncio.Task[None]] = set()

    async def serve(self) -> None:
        await self._link.listen(self._receive, self._view.advance)

    def _receive(self, parts: list[bytes]) -> None:
        if parts[0] != COMMAND:
            return self._view.put(parts)
        match decode_command(parts[1]):
            case ControlRequest(ticket, call):
                task = asyncio.create_task(self._answer(ticket, _decode_call(call)))
                self._answering.add(task)
                task.add_done_callback(self._answering.discard)
            case ForgetPictures():
                self._view.forget_pictures()

    async def _answer(self, ticket: int, call: Call) -> None:
        try:
            answer = Answer(await self._view.answer(call))
        except (InputError, OverflowError) as error:
            answer = Answer(error=str(error))
        answer.ground, answer.heights = self._view.ground, self._view.heights
        await self._link.report(Reply(ticket, encode(answer)))
