"""Talks HTTP to a camera. FFmpeg's own client hides the headers, and mishandles some plain answers."""

import ssl
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, cast

import requests
import urllib3
from requests.adapters import HTTPAdapter
from urllib3.connection import HTTPSConnection

from live.errors import InputError
from live.files.pins import server_name
from live.video.sources.location import Location, SourceOptions
from live.video.sources.network.certificates import connect_trusted
from live.video.sources.network.login import Login
from live.video.sources.source import SourceDown, SourceMissing

READ_SECONDS = 30.0
_CONNECT_SECONDS = 5.0
_MOST_REDIRECTS = 20
_MOST_ANSWER_BYTES = 2**22  # to a POST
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
    def __init__(self, location: Location, options: SourceOptions, server: str | None = None) -> None:
        """`server` is as for `Login`. Like the stream that it leads to, it is reached with no proxy."""
        self._location, self._session, self._login = location, requests.Session(), Login(location, server)
        self._session.trust_env = server is None
        self._session.headers["Accept-Encoding"] = "identity"
        self._session.mount("https://", _TrustingAdapter(options))

    def get(self, url: str, byte_range: str = "0-", seconds: float = READ_SECONDS) -> requests.Response:
        """A good answer whose body is still to be read. Raises InputError or SourceDown."""
        try:
            response = self._follow(url, {"Range": f"bytes={byte_range}"}, seconds)
        except NETWORK_ERRORS as error:
            raise _explained(error) from None
        if response.ok:
            return response
        response.close()
        if response.status_code in (401, 403):
            raise self._login.refusal(response.url)
        if response.status_code == 404:
            raise SourceMissing.at(self._location)
        raise SourceDown(f"is down (HTTP {response.status_code})")

    def post(
        self, url: str, body: Callable[[], bytes], kind: str, seconds: float, answers_challenge: bool
    ) -> tuple[requests.Response, bytes]:
        """Any answer but the refusal of an HTTP login, and its content. The body goes to no other server."""
        headers = {"Content-Type": kind, "Connection": "close"}  # cameras drop an idle link without a word
        try:
            with self._follow(url, headers, seconds, body, answers_challenge) as response:
                content = response.raw.read(_MOST_ANSWER_BYTES, decode_content=True)
        except NETWORK_ERRORS as error:
            raise _explained(error) from None
        if answers_challenge and response.status_code == 401 and "WWW-Authenticate" in response.headers:
            raise self._login.refusal(response.url)
        return response, content

    def _follow(
        self,
        url: str,
        headers: dict[str, str],
        seconds: float,
        body: Callable[[], bytes] | None = None,
        answers_challenge: bool = True,
    ) -> requests.Response:
        """Left to itself, requests would answer the challenge of whoever it is sent to."""
        retries = 0
        for _ in range(_MOST_REDIRECTS):
            ours = self._login.is_for(url)
            if body and not ours:  # it may hold a login too
                raise self._login.refusal(url)
            response = self._session.request(
                "POST" if body else "GET",
                url,
                data=body and body(),
                headers=headers,
                auth=self._sign if ours and self._login.is_given else None,
                stream=True,
                timeout=(_CONNECT_SECONDS, seconds),
                allow_redirects=False,
            )
            challenges = response.headers.get("WWW-Authenticate", "")
            is_asked = ours and answers_challenge and (challenges or not body)  # or it is the body's login
            if response.next:
                url, retries = str(response.next.url), 0
            elif is_asked and self._login.can_retry(response.status_code, challenges, retries):
                retries += 1
            else:
                return response
            response.close()
        raise SourceDown("redirects without end")

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        body = cast(bytes, request.body or b"").decode("latin-1")
        if header := self._login.header(str(request.method), request.path_url, body):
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
