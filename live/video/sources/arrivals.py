"""When a live stream's frames reach this machine, as they do when nothing holds them up."""

from collections import deque

from live.bus.protocol import Timing

_WINDOW_SECONDS = 10.0  # longer than a stall, and short enough for a camera's clock that drifts


class Arrivals:
    """For one connection. A frame can be late but never early, so the earliest of late tells the truth."""

    def __init__(self) -> None:
        self._rising: deque[tuple[float, float]] = deque()  # when each came, and the origin that it gives

    def note(self, pts: float, now: float, filmed: float | None = None) -> Timing:
        """`filmed` is by the camera's own calendar, if it says."""
        while self._rising and (self._rising[-1][1] >= now - pts):
            self._rising.pop()
        self._rising.append((now, now - pts))
        while self._rising[0][0] < now - _WINDOW_SECONDS:
            self._rising.popleft()
        origin = self._rising[0][1]
        return Timing(origin, None if filmed is None else origin + pts - filmed)
