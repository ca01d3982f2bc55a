"""Keeps other sites, and strangers on the network, from the camera."""

import hmac
import ipaddress
import socket
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from live.runtime.settings.job import ViewerConfig

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def guard(config: ViewerConfig) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        if not _is_ours(host, config):
            raise web.HTTPForbidden(text="The viewer does not go by that name. Use its IP address.")
        if request.headers.get("Origin", f"http://{host}").lower() not in (
            f"http://{host}",
            f"https://{host}",
        ):
            raise web.HTTPForbidden(text="Another site may not use the viewer.")
        # Scripts and styles are the same for everyone. With them open, no cookie has to carry the token.
        if config.token and not request.path.startswith("/page/") and not _has_token(request, config.token):
            raise web.HTTPUnauthorized(text="Use the whole address that livetrack printed, with its token.")
        return await handler(request)

    return check


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _is_ours(host: str, config: ViewerConfig) -> bool:
    """Another site can point its own name at this machine, so only names known to be ours pass."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        machine = socket.gethostname().lower()
        if name == "localhost" or (
            config.token and name in (config.host.lower(), machine, f"{machine}.local")
        ):
            return True
        return ipaddress.ip_address(name).is_loopback or bool(config.token)
    except ValueError:
        return False


def _has_token(request: web.Request, token: str) -> bool:
    given = request.query.get("token") or request.headers.get("Authorization", "").removeprefix("Bearer ")
    return hmac.compare_digest(given.encode(errors="replace"), token.encode(errors="replace"))
