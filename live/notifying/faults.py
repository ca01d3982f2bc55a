"""Picks the faults that have lasted long enough for a message, each once."""

import re
from collections.abc import Iterator, Sequence

from msgspec import Struct, field

from live.bus.protocol import CameraStatus
from live.notifying.wording import clock

_LASTING_SECONDS = 60.0  # a camera restarts sooner
_FULL_SECONDS = 5.0
_MENDED_SECONDS = 60.0  # after which it would be another fault
_LONGEST_STEP = 2.0  # seconds between two reports; more is a clock that was set
_FULL = re.compile(r"disk is (nearly )?full|No space left|quota exceeded")
_DISK_TITLE = "The disk is full"


class _Fault(Struct, array_like=True):
    began: float
    seen: float
    seconds: float = 0.0
    is_told: bool = False


class Faults(Struct):
    """A reason may hold the camera's address, so no message quotes one."""

    by_title: dict[str, _Fault] = field(default_factory=dict)

    def news(self, cameras: Sequence[CameraStatus], now: float) -> list[tuple[str, str]]:
        """Takes the run's status a few times a second, and gives titles and bodies."""
        self.by_title = {
            title: one for title, one in self.by_title.items() if now < one.seen + _MENDED_SECONDS
        }
        news = []
        for title, body in {title: body for camera in cameras for title, body in _described(camera)}.items():
            fault = self.by_title.setdefault(title, _Fault(now, now))
            step, fault.seen = now - fault.seen, now
            fault.seconds += step if 0 < step < _LONGEST_STEP else 0
            if not fault.is_told and fault.seconds >= (
                _FULL_SECONDS if title == _DISK_TITLE else _LASTING_SECONDS
            ):
                fault.is_told = True
                news.append((title, f"{body} since {clock(fault.began)}. `livetrack status` says more."))
        return news


def _described(camera: CameraStatus) -> Iterator[tuple[str, str]]:
    for node, reason in {} if camera.ended else camera.faults.items():
        if _FULL.search(reason):
            yield _DISK_TITLE, "livetrack has not been able to save everything"
        elif node == "capture":
            yield f"{camera.name} is down", "No picture has come"
        elif "capture" not in camera.faults:  # or it follows from that
            yield f"{camera.name} has a fault", f"Its {node} node has not been working"
