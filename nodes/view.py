"""The view node."""

import asyncio
import os

from live.runtime.node import Node
from live.viewer.hub import Hub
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
        hub = Hub(self.runtime, site.cameras)
        async with serving(hub, site):
            await hub.listen()
