"""Puts ONVIF's requests to one camera, with whichever kind of login it takes."""

import contextlib
import re
import time
from collections import deque
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from typing import Any, NamedTuple

from lxml import etree
from zeep.wsse.username import UsernameToken

from live.video.sources.location import Location, SourceOptions
from live.video.sources.network.http_client import HttpClient
from live.video.sources.network.login import Login
from live.video.sources.source import LoginRefused, SourceDown, SourceMissing

Element = Any

_ENVELOPE = (
    '<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" '
    'xmlns:tt="http://www.onvif.org/ver10/schema">'
    '<s:Body><{action} xmlns="{namespace}">{content}</{action}></s:Body></s:Envelope>'
)
_ANSWER_SECONDS = 8.0
_SAME_CLOCK_SECONDS = 2.0  # cameras allow five or more
_REFUSAL = re.compile(r"(?i)not ?authori[sz]ed|unauthori[sz]ed|FailedAuthentication|InvalidSecurity|Expired")
_BARE_AMPERSAND = re.compile(rb"&(?!#?\w+;)")  # some leave it so in a stream's address
_PARSER = etree.XMLParser(resolve_entities=False, recover=True, remove_comments=True, remove_pis=True)


class Service(NamedTuple):
    namespace: str
    url: str


class Declined(SourceDown):
    """The camera is there, but does not do what was asked."""


class _Token(NamedTuple):
    user: str
    password: str
    clock_ahead: float


def parse_xml(data: bytes) -> Element:
    """Each tag loses its namespace, which cameras get wrong. What is no XML gives an empty element."""
    root = None
    with contextlib.suppress(etree.XMLSyntaxError):
        root = etree.fromstring(_BARE_AMPERSAND.sub(b"&amp;", data), _PARSER)
    root = etree.Element("nothing") if root is None else root
    for element in root.iter(etree.Element):
        with contextlib.suppress(ValueError):
            element.tag = re.split("[}:]", element.tag)[-1]
    return root


def text_of(element: Element, path: str) -> str:
    return str(element.findtext(path) or "").strip()


class SoapClient:
    def __init__(self, location: Location, options: SourceOptions, device: Service) -> None:
        self._location, self._options, self._device = location, options, device
        self._clients: dict[str, HttpClient] = {}
        self._tokens: deque[_Token | None] = deque([None])
        self._has_worked = False

    def set_clock(self) -> None:
        """A WS-Security token has to be dated by the camera's clock, which it tells to anyone."""
        _, date, answer = self._post(self._device, "GetSystemDateAndTime", "", None, answers_challenge=False)
        ahead = _camera_time(answer, date) - time.time()
        # Some give their local time as UTC, and check by the true one.
        clocks = [ahead, 0.0] if abs(ahead) > _SAME_CLOCK_SECONDS else [ahead]
        logins = self._location.logins_to_try
        self._tokens = deque([*(_Token(*login, clock) for clock in clocks for login in logins), None])

    def call(self, service: Service, action: str, content: str = "") -> Element:
        """Gives the body of the answer. Raises InputError, or SourceDown if it is worth another try."""
        try:
            return self._call(service, action, content)
        except LoginRefused:
            if not self._has_worked:
                raise
        self._has_worked = False
        self.set_clock()  # it has drifted, or has been set
        return self._call(service, action, content)

    def _call(self, service: Service, action: str, content: str) -> Element:
        for _ in self._tokens.copy():
            status, _, answer = self._post(service, action, content, self._tokens[0])
            fault = answer.find("Body/Fault")
            cause = "" if fault is None else " ".join(" ".join(fault.itertext()).split())
            if status not in (401, 403) and not _REFUSAL.search(cause):
                break
            self._tokens.rotate(-1)
        else:
            raise Login(self._location, service.url).refusal(service.url)
        self._has_worked = True
        if fault is not None:
            reason = text_of(fault, ".//Text") or cause
            raise Declined(f"declines {action} ({''.join(filter(str.isprintable, reason[:100]))})")
        if status == 200 and (body := answer.find("Body")) is not None:
            return body
        if service == self._device and status in (200, 404, 405, 501):
            raise SourceMissing(
                f"{self._location} does not speak ONVIF at that port. Switch ONVIF on in the camera's "
                "settings, and see `livetrack find` for its port."
            )
        raise Declined(f"declines {action} (HTTP {status})")

    def _post(
        self,
        service: Service,
        action: str,
        content: str,
        token: _Token | None,
        answers_challenge: bool = True,
    ) -> tuple[int, str, Element]:
        """The answer's status, date and content."""
        if service.url not in self._clients:
            self._clients[service.url] = HttpClient(self._location, self._options, service.url)
        request = _ENVELOPE.format(action=action, namespace=service.namespace, content=content)
        kind = f'application/soap+xml; charset=utf-8; action="{service.namespace}/{action}"'
        response, data = self._clients[service.url].post(
            service.url, partial(_signed, request, token), kind, _ANSWER_SECONDS, answers_challenge
        )
        return response.status_code, response.headers.get("Date", ""), parse_xml(data)


def _signed(request: str, token: _Token | None) -> bytes:
    """Afresh for each try, since a camera takes a nonce only once."""
    envelope = etree.fromstring(request)
    if token:
        created = datetime.fromtimestamp(time.time() + token.clock_ahead, UTC)
        password = token.password.encode(errors="surrogateescape")
        user = "".join(filter(str.isprintable, token.user))
        UsernameToken(user, password, use_digest=True, created=created, zulu_timestamp=True).apply(
            envelope, {}
        )
    return bytes(etree.tostring(envelope, xml_declaration=True, encoding="utf-8"))


def _camera_time(answer: Element, date: str) -> float:
    """One that wants a login even for this has still dated its refusal."""
    names = ("Year", "Month", "Day", "Hour", "Minute", "Second")
    with contextlib.suppress(ValueError, OverflowError):
        year, month, day, hour, minute, second = (
            int(text_of(answer, f".//UTCDateTime//{one}")) for one in names
        )
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp() + 0.5
    with contextlib.suppress(ValueError, OverflowError):
        return parsedate_to_datetime(date).replace(tzinfo=UTC).timestamp() + 0.5
    return time.time()
