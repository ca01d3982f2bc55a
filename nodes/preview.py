"""The preview node."""

import asyncio

import msgspec

from live.bus.protocol import Ask, Command, Inputs, Ready
from live.errors import InputError
from live.viewer.async_loop import AsyncLoop
from live.viewer.camera_view import SHOWN_TOPICS, CameraView
from live.viewer.view_calls import Answer, Call

_decode_call = msgspec.msgpack.Decoder(Call).decode


class Preview(AsyncLoop):
    """Answers a viewer on another machine, so that only JPEGs and clips leave the camera's."""

    def setup(self) -> Ready:
        self.view = CameraView(self.settings, self.rings[self.settings.name], self.heartbeat, lambda: None)
        self.answering: set[asyncio.Task[None]] = set()
        return Ready(Inputs(joined=SHOWN_TOPICS))

    def run(self) -> None:
        asyncio.run(self.listen())

    def receive(self, parts: list[bytes]) -> None:
        self.view.put(parts)

    def after_burst(self) -> None:
        self.view.advance()

    def obey(self, command: Command) -> None:
        was_watched = self.conditions.is_watched
        super().obey(command)
        if was_watched and not self.conditions.is_watched:
            self.view.forget_pictures()
        if isinstance(command, Ask):
            self.answering.add(task := asyncio.create_task(self.answer(command)))
            task.add_done_callback(self.answering.discard)

    async def answer(self, question: Ask) -> None:
        try:
            answer = Answer(await self.view.answer(_decode_call(question.body)))
        except (InputError, OverflowError) as error:
            answer = Answer(error=str(error))
        answer.ground, answer.heights = self.view.ground, self.view.heights
        self.reply(question, answer)
