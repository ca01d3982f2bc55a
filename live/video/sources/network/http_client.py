"""Fetches over HTTP for FFmpeg, whose own client hides the headers and mishandles some plain answers."""

import ssl
from collections.abc import Iterator
from functools import partial
from typing import Any, cast

import requests
import urllib3
from requests.adapters import HTTPAdapter
from urllib3.connection import HTTPSConnection

from live.errors import InputError
from live.files.pins import server_name
from live.video.sources.location import SourceOptions
from live.video.sources.network.certificates import connect_trusted
from live.video.sources.network.login import Login
from live.video.sources.source import Source, SourceDown

READ_SECONDS = 30.0
_CONNECT_SECONDS = 5.0
_MOST_REDIRECTS = 20
NETWORK_ERRORS = (requests.RequestException, urllib3.exceptions.HTTPError, OSError, ValueError)


class _TrustingConnection(HTTPSConnection):
    def __init__(self, server: str, options: SourceOptions, **arguments: Any) -> None:
        """Through a proxy, `server` is not the host that it connects to."""
        super().__init__(**arguments)
        self._server, self._options = server, options

    def connect(self) -> None:
        connect_trusted(self._server, self._handshake, self._options)
        self.is_verified = True

    def _handshake(self, context: ssl.SSLContext) -> ssl.SSLSocket:
        self.ssl_context, self.cert_reqs = context, context.verify_mode
        super().connect()
        return cast(ssl.SSLSocket, self.sock)


class _TrustingAdapter(HTTPAdapter):
    """Leaves the check of each connection's certificate to `connect_trusted`."""

    def __init__(self, options: SourceOptions) -> None:
        super().__init__()
        self._options = options

    def cert_verify(self, conn: Any, url: Any, verify: Any, cert: Any) -> None:
        conn.ConnectionCls = partial(_TrustingConnection, server_name(conn.host, conn.port), self._options)


class HttpClient:
    def __init__(self, source: Source) -> None:
        self._source, self._session, self._login = source, requests.Session(), Login(source.location)
        self._session.headers["Accept-Encoding"] = "identity"
        self._session.mount("https://", _TrustingAdapter(source.options))

    def get(self, url: str, byte_range: str = "0-", seconds: float = READ_SECONDS) -> requests.Response:
        """A good answer whose body is still to be read. Raises InputError or SourceDown."""
        try:
            response = self._follow(url, byte_range, seconds)
        except NETWORK_ERRORS as error:
            raise _explained(error) from None
        if response.ok:
            return response
        response.close()
        if response.status_code in (401, 403):
            raise self._login.refusal(response.url)
        if response.status_code == 404:
            raise self._source.no_such_path()
        raise SourceDown(f"is down (HTTP {response.status_code})")

    def _follow(self, url: str, byte_range: str, seconds: float) -> requests.Response:
        """Left to itself, requests would answer the challenge of whoever it is sent to."""
        retries = 0
        for _ in range(_MOST_REDIRECTS):
            ours = self._login.is_for(url)
            response = self._session.get(
                url,
                headers={"Range": f"bytes={byte_range}"},
                auth=self._sign if ours and self._login.is_given else None,
                stream=True,
                timeout=(_CONNECT_SECONDS, seconds),
                allow_redirects=False,
            )
            challenges = response.headers.get("WWW-Authenticate", "")
            if response.next:
                url, retries = str(response.next.url), 0
            elif ours and self._login.can_retry(response.status_code, challenges, retries):
                retries += 1
            else:
                return response
            response.close()
        raise SourceDown("redirects without end")

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        if header := self._login.header("GET", request.path_url):
            request.headers["Authorization"] = header
        return request


def _explained(error: Exception) -> InputError | SourceDown:
    """Never by the error's own text, which holds the URL."""
    causes = list(_causes(error))
    if ours := [cause for cause in causes if isinstance(cause, InputError)]:
        return ours[0]
    if isinstance(error, requests.Timeout):
        return SourceDown("does not answer")
    return SourceDown(f"is down ({getattr(causes[-1], 'strerror', None) or type(causes[-1]).__name__})")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__
