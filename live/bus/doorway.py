"""Takes the connections to a port, and passes each on to one of two sockets, by whose it is.

ZeroMQ cannot do this itself: it tells of a connection only after taking its messages, by when the descriptor
may be another connection's.
"""

import asyncio
import contextlib
import socket
import threading
from asyncio import StreamReader, StreamWriter
from pathlib import Path

from live.bus.address import Address
from live.bus.peers import is_owner

_CHUNK_BYTES = 2**16
_LAST_REPLY_SECONDS = 0.1


class Doorway:
    def __init__(self, address: Address, for_owner: Path, for_strangers: Path) -> None:
        self._listener, self._paths = address.listen(), {True: for_owner, False: for_strangers}
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._connections: set[asyncio.Task] = set()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        server = await asyncio.start_server(self._admit, sock=self._listener, backlog=socket.SOMAXCONN)
        await self._closing.wait()
        server.close()
        if self._connections:
            await asyncio.wait(self._connections, timeout=_LAST_REPLY_SECONDS)

    def _admit(self, reader: StreamReader, writer: StreamWriter) -> None:
        self._connections.add(task := asyncio.create_task(self._pass_on(reader, writer)))
        task.add_done_callback(self._connections.discard)

    async def _pass_on(self, reader: StreamReader, writer: StreamWriter) -> None:
        with contextlib.suppress(OSError), contextlib.closing(writer):
            path = self._paths[is_owner(writer.get_extra_info("socket"))]
            replies, requests = await asyncio.open_unix_connection(path)
            await asyncio.gather(_copy(reader, requests), _copy(replies, writer))


async def _copy(reader: StreamReader, writer: StreamWriter) -> None:
    with contextlib.suppress(OSError), contextlib.closing(writer):
        while chunk := await reader.read(_CHUNK_BYTES):
            writer.write(chunk)
            await writer.drain()
