"""Finds the ONVIF cameras of the local networks, by WS-Discovery. No login is sent."""

import contextlib
import ipaddress
import select
import socket
import time
from typing import NamedTuple
from urllib.parse import quote, unquote, urlsplit

import psutil
from wsdiscovery import QName
from wsdiscovery.actions import constructProbe, createProbeMessage

from live.errors import RunError
from live.video.sources.onvif.device import DEVICE, DEVICE_PATH
from live.video.sources.onvif.soap import Element, parse_xml, text_of

_GROUP = ("239.255.255.250", 3702)
_TYPES = (
    ("http://www.onvif.org/ver10/network/wsdl", "NetworkVideoTransmitter", "dn"),
    (DEVICE, "Device", "tds"),
)
_PROBES = 3  # Wi-Fi loses some
_SCOPE = "onvif://www.onvif.org/"


class Found(NamedTuple):
    source: str
    description: str


def find_cameras(seconds: float) -> list[Found]:
    """In the order of their addresses."""
    found: dict[tuple[ipaddress.IPv4Address, str], str] = {}
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(_socket_on(address)) for address in _own_addresses()]
        for _ in range(_PROBES):
            if not sum(_probe(one) for one in sockets):
                raise RunError("This machine is on no network on which to look for cameras.")
            until = time.monotonic() + seconds / _PROBES
            while (left := until - time.monotonic()) > 0:
                for ready in select.select(sockets, [], [], left)[0]:
                    data, (sender, _) = ready.recvfrom(2**16)
                    for match in parse_xml(data).iter("ProbeMatch"):
                        if source := _source(match, sender):
                            found[ipaddress.IPv4Address(sender), source] = _description(match)
    return [Found(source, description) for (_, source), description in sorted(found.items())]


def _own_addresses() -> list[str]:
    """A machine may have a network for its cameras alone, and a VPN may hold the default route."""
    entries = (one for listed in psutil.net_if_addrs().values() for one in listed)
    return [one.address for one in entries if one.family == socket.AF_INET and one.address != "127.0.0.1"]


def _socket_on(address: str) -> socket.socket:
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    link.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(address))
    link.bind((address, 0))
    return link


def _probe(link: socket.socket) -> bool:
    """Says whether its network takes multicast."""
    try:
        for kind in _TYPES:
            link.sendto(createProbeMessage(constructProbe([QName(*kind)], None)).encode(), _GROUP)
    except OSError:
        return False
    return True


def _source(match: Element, sender: str) -> str | None:
    """With the address that the answer came from. The one that it names may be the factory's."""
    listed = text_of(match, "XAddrs")
    if "onvif" not in f"{listed} {text_of(match, 'Scopes')}".lower():  # printers and PCs answer too
        return None
    with contextlib.suppress(ValueError):
        urls = map(urlsplit, listed.split() or [f"http://{sender}"])
        url = min(urls, key=lambda one: (one.scheme != "http", one.hostname != sender))
        scheme, usual_port = ("onvifs", 443) if url.scheme == "https" else ("onvif", 80)
        port = "" if url.port in (None, usual_port) else f":{url.port}"
        path = "" if url.path == DEVICE_PATH else quote(url.path, "/%")  # it is to be pasted into a shell
        return f"{scheme}://USER:PASSWORD@{sender}{port}{path}"
    return None


def _description(match: Element) -> str:
    scopes = [unquote(one.strip()) for one in text_of(match, "Scopes").split(_SCOPE)]
    words = [
        one.partition("/")[2] for kind in ("name/", "hardware/") for one in scopes if one.startswith(kind)
    ]
    return "".join(filter(str.isprintable, ", ".join(dict.fromkeys(words))))[:80]
