"""Gives one connection's packets their times, which are those that the run gave their frames.

So whatever the clock mends in a source's timestamps is mended in the copy, and an event's `pts` finds its
packet. It also serves streams that have no timestamps, or have them in decoding order.
"""

import heapq

_LONGEST_STEP = 5.0  # seconds; a longer one is a jump of the source's clock
_LONGEST_INTERVAL = 1.0  # seconds between frames; a longer one is a pause


class Timeline:
    def __init__(self, stamp: float | None, pts: float) -> None:
        """These are of the first frame shown."""
        self.offset = None if stamp is None else pts - stamp
        """From the source's stamps to `pts`."""
        self.latest, self.interval = pts, 1 / 30
        self.dts = self._shown = pts
        self._reordered: list[float] = []

    def show(self, pts: float) -> None:
        """Takes the time of each later frame that is shown."""
        self.interval, self._shown = min(pts - self._shown, _LONGEST_INTERVAL), pts

    def place(self, stamp: float | None, pts: float | None, reorder_depth: int) -> tuple[float, float]:
        """The next packet's pts and dts. One that was never decoded has no `pts`, and goes by the others."""
        if pts is None:
            pts = self.latest + self.interval
            if stamp is not None and self.offset is not None:
                pts = stamp + self.offset if abs(stamp + self.offset - self.latest) < _LONGEST_STEP else pts
        if stamp is not None:
            self.offset = pts - stamp
        self.latest, self.dts = max(self.latest, pts), self._dts(pts, reorder_depth)
        return pts, self.dts

    def _dts(self, pts: float, reorder_depth: int) -> float:
        """Decoding times are the times of showing, sorted and delayed."""
        heapq.heappush(self._reordered, pts)
        lacking = reorder_depth + 1 - len(self._reordered)
        return self._reordered[0] - lacking * self.interval if lacking > 0 else heapq.heappop(self._reordered)
