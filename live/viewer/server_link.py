"""A node's link to the supervisor, for asyncio."""

import asyncio
from collections.abc import Callable

import zmq.asyncio

from live.bus.link import bundle, command_parts, unbundle
from live.bus.reports import NodeReport
from live.runtime.node.builtin import ServerRuntime

_IDLE_MILLISECONDS = 200
_BURST = 64  # messages read before the browsers get a turn


class ServerLink:
    def __init__(self, runtime: ServerRuntime) -> None:
        self._runtime, self._socket = runtime, zmq.asyncio.Socket.from_socket(runtime.link.socket)

    async def listen(
        self,
        receive: Callable[[list[bytes]], None],
        after_burst: Callable[[], None],
        has_ended: Callable[[], bool] = lambda: False,
    ) -> None:
        while not (self._runtime.is_stopping() or has_ended()):
            await self._socket.poll(_IDLE_MILLISECONDS)
            with self._runtime.heartbeat.busy():
                for _ in range(_BURST):
                    if not await self._socket.poll(0):
                        break
                    for parts in unbundle(await self._socket.recv_multipart()):
                        receive(parts)
                after_burst()
            await asyncio.sleep(0)

    async def report(self, report: NodeReport) -> None:
        await self._socket.send_multipart(bundle([command_parts(report)]))
