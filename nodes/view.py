"""The view node."""

import asyncio
import os

from live.runtime.node.base import Node
from live.viewer.bus_client import BusClient
from live.viewer.server import serving


class View(Node):
    """Serves every camera to browsers."""

    def run(self) -> None:
        os.nice(10)  # tracks come first, and then the recording
        self.runtime.set_state("running")
        asyncio.run(self.serve())

    async def serve(self) -> None:
        site = self.runtime.job.site
        assert site
        bus = BusClient(self.runtime, site.cameras)
        async with serving(bus, site):
            await bus.listen()
