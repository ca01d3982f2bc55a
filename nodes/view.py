"""The view node."""

import asyncio

from live.viewer.bus_client import BusClient
from live.viewer.server import serving

_LAST_NEWS_SECONDS = 0.05  # in which each page is sent the last status


class View(BusClient):
    """Serves every camera to browsers."""

    def run(self) -> None:
        asyncio.run(self.serve())

    async def serve(self) -> None:
        async with serving(self, self.config):
            await self.listen()
            await asyncio.sleep(_LAST_NEWS_SECONDS)
