"""Answers a camera's request for a login, alike in HTTP and RTSP. Headers are text in Latin-1."""

import base64
import hashlib
import re
import secrets
from collections import deque
from urllib.parse import urlsplit

from live.errors import InputError
from live.files.pins import server_name
from live.video.sources.location import Location
from live.video.sources.source import LoginRefused

_PORTS = {"http": 80, "https": 443, "rtsp": 554, "rtsps": 322}
# By preference. Cameras differ over the last, of which the standard's own example is wrong.
_HASHES = {"SHA-256": "sha256", "SHA-512": "sha512", "MD5": "md5", "SHA": "sha1", "SHA-512-256": "sha512_256"}
_SCHEMES = ("digest", "basic", "bearer", "negotiate", "ntlm")
_FIELD = re.compile(r'([\w-]+)(\s*=\s*(?:"((?:\\.|[^"\\])*)"|([^\s,]*)))?')

Challenge = dict[str, str]  # with its scheme under ""


def address_of(url: str) -> tuple[str, int]:
    parts = urlsplit(url)
    return parts.hostname or "", parts.port or _PORTS.get(parts.scheme, 0)


def as_header(text: str) -> str:
    """Its bytes, in UTF-8 or as they were typed."""
    return text.encode(errors="surrogateescape").decode("latin-1")


class Login:
    def __init__(self, location: Location, server: str | None = None) -> None:
        """`server` is the URL that it is for, if that is another service on the location's host."""
        self._location, self._server = location, server or location.without_login
        logins = location.logins_to_try
        self.is_given = bool(logins)
        self._readings = deque((as_header(user), as_header(password)) for user, password in logins)
        self._challenge: Challenge | None = None
        self._uses = 0  # of its nonce

    def is_for(self, url: str) -> bool:
        """Only the source's own server gets it. A playlist or a redirect may name others."""
        (host, port), scheme = address_of(self._server), urlsplit(self._server).scheme
        secured = [(f"{scheme}s", (host, _PORTS.get(f"{scheme}s")))] if port == _PORTS.get(scheme) else []
        return (urlsplit(url).scheme, address_of(url)) in [(scheme, (host, port)), *secured]

    def header(self, method: str, uri: str, body: str = "") -> str | None:
        """The value of `Authorization`, once the camera has asked."""
        if self._challenge is None:
            return None
        user, password = self._readings[0]
        if self._challenge[""] == "basic":
            return f"Basic {base64.b64encode(f'{user}:{password}'.encode('latin-1')).decode()}"
        self._uses += 1
        return _digest(self._challenge, user, password, [method, uri], body, self._uses)

    def can_retry(self, status: int, challenges: str, retries: int) -> bool:
        """Takes the answer to a request that has been repeated so often, and prepares the next try."""
        if not self.is_given or not (status == 401 or (status == 403 and retries)):
            return False
        if retries:  # the first refusal may only mean that a nonce is old
            self._readings.rotate(-1)
        if status == 401:
            self._challenge, self._uses = self._choose(_parse(challenges)), 0
        return retries < len(self._readings)

    def refusal(self, url: str) -> InputError:
        location = self._location
        if not self.is_for(url):
            return InputError(
                f"{location} leads to {server_name(*address_of(url))}, which wants a login. A login goes "
                "only to the server that you name, so give that one's address."
            )
        if not self.is_given:
            return InputError(f"{location} needs a login. Put USER:PASSWORD@ before its host.")
        return LoginRefused(f"{location} refused the login. Check the user and password.")

    def _choose(self, offered: list[Challenge]) -> Challenge:
        digests = {_algorithm(one): one for one in offered if one[""] == "digest"}
        if known := [digests[name] for name in _HASHES if name in digests]:
            return known[0]
        if digests and not any(one[""] == "basic" for one in offered):
            raise InputError(
                f"{self._location} asks for a {next(iter(digests))[:20]!r} digest login, which livetrack "
                "cannot give. Set the camera's digest algorithm to SHA-256 or MD5."
            )
        return {"": "basic"}


def _parse(header: str) -> list[Challenge]:
    challenges: list[Challenge] = []
    for name, has_value, quoted, bare in _FIELD.findall(header):
        if not has_value and name.lower() in _SCHEMES:
            challenges.append({"": name.lower()})
        elif has_value and challenges:
            challenges[-1][name.lower()] = bare or re.sub(r"\\(.)", r"\1", quoted)
    return challenges


def _algorithm(challenge: Challenge) -> str:
    return challenge.get("algorithm", "MD5").upper().removesuffix("-SESS")


def _digest(challenge: Challenge, user: str, password: str, request: list[str], body: str, uses: int) -> str:
    """RFC 7616, and without a `qop` its forerunner, which RTSP cameras keep to."""

    def hashed(*words: str) -> str:
        return hashlib.new(_HASHES[_algorithm(challenge)], ":".join(words).encode("latin-1")).hexdigest()

    realm, nonce, cnonce = challenge.get("realm", ""), challenge.get("nonce", ""), secrets.token_hex(8)
    quoted = {"username": user, "realm": realm, "nonce": nonce, "uri": request[1]}
    quoted |= {"opaque": challenge["opaque"]} if "opaque" in challenge else {}
    bare = {"algorithm": challenge["algorithm"]} if "algorithm" in challenge else {}
    secret, middle = hashed(user, realm, password), [nonce]
    if bare.get("algorithm", "").upper().endswith("-SESS"):
        secret, quoted["cnonce"] = hashed(secret, nonce, cnonce), cnonce
    if offered := re.findall(r"auth(?:-int)?", challenge.get("qop", "").lower()):
        bare |= {"qop": min(offered), "nc": f"{uses:08x}"}
        quoted["cnonce"] = cnonce
        middle += [bare["nc"], cnonce, bare["qop"]]
        request += [hashed(body)] if bare["qop"] == "auth-int" else []
    quoted["response"] = hashed(secret, *middle, hashed(*request))
    fields = {name: '"' + re.sub(r'(["\\])', r"\\\1", value) + '"' for name, value in quoted.items()} | bare
    return "Digest " + ", ".join(f"{name}={value}" for name, value in fields.items())
