"""The names of a camera's topics. docs/home-assistant.md is the contract."""

from typing import NamedTuple
from urllib.parse import quote

ONLINE, OFFLINE = b"online", b"offline"


def run_available(prefix: str) -> str:
    return f"{prefix}/available"


class CameraTopics(NamedTuple):
    prefix: str
    camera: str

    def of(self, *levels: str) -> str:
        return "/".join((self.prefix, self.camera, *levels))

    @property
    def available(self) -> str:
        return self.of("available")

    @property
    def source(self) -> str:
        return self.of("source")

    @property
    def events(self) -> str:
        return self.of("events")

    @property
    def targets(self) -> str:
        return self.of("targets")

    @property
    def snapshot(self) -> str:
        return self.of("snapshot")

    @property
    def problems(self) -> str:
        return self.of("problems")

    @property
    def of_regions(self) -> list[str]:
        """The filters that match the topics of every zone, line and label."""
        return [
            self.of("zones", "+"),
            self.of("visits", "+"),
            self.of("lines", "+", "+"),
            self.of("labels", "#"),
        ]

    def label(self, label: str, zone: str | None = None) -> str:
        """How many of that kind there are, in the picture or in a zone."""
        return self.of("labels", quote(label, safe=" "), *([_level(zone)] if zone else []))

    def zone(self, name: str) -> str:
        return self.of("zones", _level(name))

    def total(self, name: str, of: str) -> str:
        """A line's `in` or `out`, or a zone's `visits`."""
        return self.of(of, _level(name)) if of == "visits" else self.of("lines", _level(name), of)


def _level(name: str) -> str:
    return name.replace("+", "%2B")  # a topic may hold no wildcard


class Claims:
    """Keeps apart the cameras that two runs call by one name, by what the broker says of them all."""

    def __init__(self, prefix: str) -> None:
        anyone = CameraTopics(prefix, "+")
        self.filters = [anyone.source, anyone.available]
        self.heard: dict[str, bytes] = {}

    def topics_for(self, named: CameraTopics, source: str) -> CameraTopics:
        """A camera that once had to step aside stays there, whichever run starts first."""
        aside, mine = stepped_aside(named, source), source.encode()
        is_taken = self.heard.get(named.source, mine) != mine and self.heard.get(named.available) == ONLINE
        return aside if is_taken or self.heard.get(aside.source) == mine else named


def stepped_aside(named: CameraTopics, source: str) -> CameraTopics:
    return named._replace(camera=f"{named.camera}-{source[:4]}")
