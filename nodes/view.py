"""The view node."""

import asyncio
import os

from live.runtime.node.builtin import ServerNode, ServerRuntime
from live.viewer.bus_client import BusClient
from live.viewer.server import serving


class View(ServerNode):
    """Serves every camera to browsers."""

    def serve(self, runtime: ServerRuntime) -> None:
        os.nice(10)  # tracks come first, and then the recording
        asyncio.run(self.listen(runtime))

    async def listen(self, runtime: ServerRuntime) -> None:
        bus = BusClient(runtime)
        async with serving(bus, bus.config):
            await bus.listen()
