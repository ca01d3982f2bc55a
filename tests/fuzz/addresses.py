"""Addresses of sources, the bus and the broker. They are parsed, and never opened or resolved."""

import os
import re
from urllib.parse import urlsplit

from live.bus.address import Address
from live.errors import InputError, unknown
from live.runtime.settings.broker import Broker
from live.video.sources.location import Location
from tests.fuzz.mutation import sections

MARK = "Zq7Zq"
ZEROMQ_HOST = re.compile(r"[A-Za-z0-9\[][A-Za-z0-9.:\]_*-]*")  # with any other, its connect() raises


def word(data):
    """As it would come from the command line."""
    return os.fsdecode(data.replace(b"\0", b""))


def is_confined(text):
    """Whether, taken as a path, it stays in the current folder."""
    return bool(re.match(r"\w+://", text) and "/.." not in text) or not re.search(r"^/|^~|\.\.", text)


def source(data):
    if not is_confined(text := word(data)):
        return
    location = Location(text)
    assert isinstance(location.is_live, bool) and location.scrub("") == ""
    location.check()
    for url in location.urls if location.kind == "url" else []:
        assert urlsplit(url).hostname.encode("idna")  # as a socket will


def password(data):
    """Whatever is before and after a password, and in it, no message shows either of its ends."""
    before, user, middle, after = map(word, sections(data, 4))
    text = f"{before}{user}:{middle[:1]}{MARK}{middle[1:]}{MARK}@{after}"
    if MARK in before + user + after or re.search("[:/]", user) or not is_confined(text):
        return
    if not re.fullmatch(r"[^:]*(:/{0,2})?", before):
        return  # not a login
    location = Location(text)
    shown = {"check": refusal(location.check), "broker": refusal(Broker.parse, text)}
    if location.kind == "url":
        spellings = [text, repr(text), *location.urls, str(unknown("command", text, []))]
        shown |= {"str": str(location), "scrub": location.scrub(" and ".join(spellings))}
    assert MARK not in shown["check"], shown["check"]
    assert MARK not in shown["broker"], shown["broker"]
    assert MARK not in shown.get("str", ""), shown["str"]
    assert MARK not in shown.get("scrub", ""), shown["scrub"]


def refusal(function, *arguments):
    try:
        function(*arguments)
    except InputError as error:
        return str(error)
    return ""


def bus(data):
    address = Address.parse(word(data))
    assert Address.parse(str(address)) == address and address.control.port < 2**16
    assert address.is_loopback in (True, False)
    assert ZEROMQ_HOST.fullmatch(address.reachable.host)


def broker(data):
    parsed = Broker.parse(word(data)) if is_confined(word(data)) else None
    if parsed:
        assert parsed.host.encode("idna") and 0 < parsed.port < 2**16 and parsed.prefix.encode()
        for user, secret in parsed.logins:
            assert max(len(user.encode()), len(os.fsencode(secret))) < 2**16  # as MQTT sends them


URLS = ["rtsp://me:a%41@cam.example:554/a?b=1", "HTTP://[::1]:80/a.mp4?token=1", "https://key@é.example", "0"]
LOGINS = ["rtsp://\fme\fa%41\fcam.example/a", "mqtt://\fme\f/@:\fhub.example", "\fme\fab\fcam.example:554/a"]
BROKERS = ["mqtt://hub.example", "MQTTS://me:a@b%41@hub.example:8883/a/b%20c", "mqtt://key@[::1]:99"]
TARGETS = {
    "source": (source, lambda: URLS),
    "password": (password, lambda: LOGINS),
    "bus": (bus, lambda: ["5556", "tcp://*:5556", "tcp://[::1]:80", "host-1.example:65534"]),
    "broker": (broker, lambda: BROKERS),
}
