"""The names of a camera's topics. docs/home-assistant.md is the contract."""

from typing import NamedTuple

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

    def zone(self, name: str) -> str:
        return self.of("zones", name)

    def line(self, name: str, direction: str) -> str:
        return self.of("lines", name, direction)
