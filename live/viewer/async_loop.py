"""A node's loop for asyncio."""

import asyncio
from collections.abc import Sequence

import zmq

from live.bus.link import Part
from live.runtime.node.loop import POLL_SECONDS, NodeLoop

_BURST = 64  # messages read before the browsers get a turn


class AsyncLoop(NodeLoop):
    niceness = 10
    _stirred: asyncio.Event | None = None

    def send(self, messages: Sequence[Sequence[Part]]) -> None:
        super().send(messages)
        if self._stirred:  # sending can use up ZeroMQ's signal that there is something to read
            self._stirred.set()

    def after_burst(self) -> None: ...

    async def listen(self) -> None:
        """Returns when the run has ended."""
        self._stirred, loop = asyncio.Event(), asyncio.get_running_loop()
        loop.add_reader(descriptor := int(self.link.socket.get(zmq.FD)), self._stirred.set)
        while not (self.has_ended or self.must_stop):
            self._stirred.clear()
            with self.heartbeat.busy():
                if all(self.poll(0) for _ in range(_BURST)):
                    self._stirred.set()
                self.after_burst()
            timer = loop.call_later(POLL_SECONDS, self._stirred.set)
            await asyncio.sleep(0)
            await self._stirred.wait()
            timer.cancel()
        loop.remove_reader(descriptor)
