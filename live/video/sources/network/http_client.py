"""Fetches over HTTP for FFmpeg, whose own client hides the headers and mishandles some plain answers."""

import os
import ssl
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from urllib.parse import urlsplit

import requests
import urllib3
from requests.adapters import HTTPAdapter
from requests.auth import AuthBase, HTTPBasicAuth, HTTPDigestAuth

from live.video.sources.network import access
from live.video.sources.source import Source, SourceDown

READ_SECONDS = 30.0
_CONNECT_SECONDS = 5.0
_DIGESTS = ("MD5", "MD5-SESS", "SHA", "SHA-256", "SHA-512")
NETWORK_ERRORS = (requests.RequestException, urllib3.exceptions.HTTPError, OSError, ValueError)


class _Unchecked(HTTPAdapter):
    def init_poolmanager(self, *arguments: Any, **keywords: Any) -> None:
        super().init_poolmanager(*arguments, **keywords, ssl_context=access.unchecked_tls())


class HttpClient:
    def __init__(self, source: Source) -> None:
        self._source, self._session = source, requests.Session()
        self._session.headers["Accept-Encoding"] = "identity"
        self._verify: str | bool = source.options.verify_tls and (access.trusted_certificates() or True)
        if not self._verify:
            self._session.mount("https://", _Unchecked())
            warnings.filterwarnings("ignore", category=urllib3.exceptions.InsecureRequestWarning)
        self._auth: AuthBase | None = None
        self.login: tuple[str, str] | None = None
        """The user and password that were accepted."""

    def is_own_host(self, url: str) -> bool:
        """Only the source's own host gets its login. A playlist or a redirect may name others."""
        return urlsplit(url)[:2] == urlsplit(self._source.location.without_login)[:2]

    def get(self, url: str, byte_range: str = "0-", seconds: float = READ_SECONDS) -> requests.Response:
        """A good answer whose body is still to be read. Raises InputError or SourceDown."""
        location = self._source.location
        ours = self.is_own_host(url)
        response = self._request(url, byte_range, seconds, self._auth if ours else None)
        if response.status_code == 401 and ours:
            response = self._log_in(response, partial(self._request, url, byte_range, seconds))
        if response.ok:
            return response
        response.close()
        if response.status_code in (401, 403):
            raise access.refused_login(location)
        if response.status_code == 404:
            raise self._source.no_such_path()
        raise SourceDown(f"is down (HTTP {response.status_code})")

    def _log_in(
        self, response: requests.Response, again: Callable[[AuthBase], requests.Response]
    ) -> requests.Response:
        location, challenges = self._source.location, response.headers.get("WWW-Authenticate", "")
        if digest := access.unknown_digest(challenges, _DIGESTS):
            raise access.refused_login(location, digest)
        for login in [self.login] if self.login else location.logins:
            response.close()
            basic = HTTPBasicAuth(*map(os.fsencode, login))
            auth = HTTPDigestAuth(*login) if "digest " in challenges.lower() else basic
            response = again(auth)
            if response.status_code not in (401, 403):
                self._auth, self.login = auth, login
                break
        return response

    def _request(self, url: str, byte_range: str, seconds: float, auth: AuthBase | None) -> requests.Response:
        try:
            return self._session.get(
                url,
                headers={"Range": f"bytes={byte_range}"},
                auth=auth,
                stream=True,
                timeout=(_CONNECT_SECONDS, seconds),
                verify=self._verify,
            )
        except NETWORK_ERRORS as error:
            for cause in _causes(error):
                if isinstance(cause, ssl.SSLCertVerificationError):
                    raise access.untrusted(self._source.location, cause) from None
            if isinstance(error, requests.Timeout):
                raise SourceDown("does not answer") from None
            # Never the error's own text, which holds the URL.
            root = [*_causes(error)][-1]
            raise SourceDown(f"is down ({getattr(root, 'strerror', None) or type(root).__name__})") from None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__
