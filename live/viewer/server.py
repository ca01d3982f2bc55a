"""The viewer's routes."""

import contextlib
import logging
import socket
from collections.abc import AsyncIterator
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError
from prometheus_client import CONTENT_TYPE_LATEST

from live import limits
from live.viewer.access import add_headers, guard
from live.viewer.bus_client import BusClient
from live.viewer.camera_feed import CameraFeed
from live.viewer.clip_player import serve_clip
from live.viewer.history_routes import HistoryRoutes
from live.viewer.listening import ViewerConfig
from live.viewer.session import BrowserSession

_PAGE = Path(__file__).with_name("page")
_HEARTBEAT_SECONDS = 10


@contextlib.asynccontextmanager
async def serving(bus: BusClient, config: ViewerConfig) -> AsyncIterator[None]:
    async def index(_: web.Request) -> web.StreamResponse:
        return web.FileResponse(_PAGE / "index.html")

    async def metrics(_: web.Request) -> web.StreamResponse:
        return web.Response(body=bus.metrics.text(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    def feed_of(request: web.Request) -> CameraFeed:
        if request.match_info["camera"] not in bus.feeds:
            raise web.HTTPNotFound
        return bus.feeds[request.match_info["camera"]]

    async def snapshot(request: web.Request) -> web.StreamResponse:
        if (entry := feed_of(request).events.find(request.match_info["key"])) and entry.snapshot:
            return web.Response(body=entry.snapshot, content_type="image/jpeg")
        raise web.HTTPNotFound

    async def clip(request: web.Request) -> web.StreamResponse:
        feed_of(request)
        return await serve_clip(request, bus, request.match_info["camera"], request.match_info["name"])

    async def visit(request: web.Request) -> web.StreamResponse:
        link = web.WebSocketResponse(
            heartbeat=_HEARTBEAT_SECONDS, compress=False, max_msg_size=limits.MAX_REQUEST_BYTES
        )
        await link.prepare(request)
        await BrowserSession(link, bus).serve()
        return link

    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    app = web.Application(middlewares=[guard(config)])
    app.on_response_prepare.append(add_headers)
    app.add_routes(
        [
            web.get("/", index),
            web.get("/metrics", metrics),
            web.get("/ws", visit),
            web.get("/snapshots/{camera}/{key}", snapshot),
            web.get("/clips/{camera}/{name}", clip),
            *HistoryRoutes(bus).table(),
            web.static("/page", _PAGE),
        ]
    )
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    try:
        await web.SockSite(runner, socket.socket(fileno=config.socket)).start()
        yield
    finally:
        await runner.cleanup()


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A malformed request is answered, and need not fill the terminal with a traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))
