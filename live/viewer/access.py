"""Keeps other sites, other users and strangers on the network from the camera."""

import hmac
import ipaddress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from live.bus.peers import is_owner
from live.viewer.listening import ViewerConfig

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_NEEDS_TOKEN = (
    '<!doctype html><meta name="viewport" content="width=device-width"><title>livetrack</title>'
    '<script type="module" src="page/token.js"></script><p id="needs-token">'
    "This page needs its token: add ?token=… to the address, once in each browser. Whoever started livetrack "
    "has it, in the address that it printed or in the file named token in its state folder."
)


def guard(config: ViewerConfig) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        if request.headers.get("Origin", f"http://{host}").lower() not in (
            f"http://{host}",
            f"https://{host}",
        ):
            raise web.HTTPForbidden(text="Another site may not use the viewer.")
        # Scripts and styles are the same for everyone. With them open, no cookie has to carry the token.
        if request.path.startswith("/page/") or _has_token(request, config.token):
            return await handler(request)
        if config.is_loopback and not _is_loopback(host):
            raise web.HTTPForbidden(text="Without its token, the viewer goes only by a loopback address.")
        if config.is_loopback and (request.path == "/metrics" or _is_from_owner(request)):
            return await handler(request)
        raise web.HTTPUnauthorized(
            text=_NEEDS_TOKEN,
            content_type="text/html",
            headers={"WWW-Authenticate": 'Bearer realm="livetrack"'},
        )

    return check


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


def _is_loopback(host: str) -> bool:
    """Another site can point its own name at this machine, and so use the owner's browser."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


def _is_from_owner(request: web.Request) -> bool:
    return request.transport is not None and is_owner(request.transport.get_extra_info("socket"))


def _has_token(request: web.Request, token: str) -> bool:
    scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
    given = request.query.get("token") or (bearer.strip() if scheme.lower() == "bearer" else "")
    return hmac.compare_digest(given.encode(errors="replace"), token.encode(errors="replace"))
