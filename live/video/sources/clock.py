"""Numbers and times a run's frames, whatever the source's timestamps do."""

from collections.abc import Callable
from typing import NamedTuple

from live.bus.internal import internal
from live.bus.messages import Frame
from live.times import steady_seconds
from live.video.sources.source import Decoded

_SHORTEST_STEP = 0.001
_LIVE_JUMP = 1.0  # seconds by which a camera's clock may run ahead of ours in one step
_FILE_JUMP = 60.0
_BUNCHED_SHARE = 0.5  # of the usual interval, which a frame with no usable stamp gets at least
_INTERVAL_RATE = 0.05  # a frame


class Reading(NamedTuple):
    frame: int = -1
    pts: float = 0.0
    steady: float = 0.0
    """When it was decoded, by a clock that is never set."""
    epoch: int = -1
    interval: float = 1 / 30


class Clock:
    def __init__(
        self,
        camera: str,
        live: bool,
        last: Reading | None = None,
        steady: Callable[[], float] = steady_seconds,
    ) -> None:
        """`last` is what was reached before a restart."""
        self._camera, self.live, self._now = camera, live, steady
        self.frame, self._pts, self._steady, self._epoch, self._interval = last or Reading()
        self._shape: tuple[list[int], float] | None = None
        self._stamp: float | None = None
        # Seconds waited that no stamp has accounted for. After a gap, the decoder's held frames come first.
        self._unspent = 0.0

    @property
    def reading(self) -> Reading:
        return Reading(self.frame, self._pts, self._steady, self._epoch, self._interval)

    def skip(self, seconds: float) -> None:
        """Leaves room for the frames that a copy on another machine may have numbered."""
        if self.frame >= 0:
            self.frame += round(seconds / self._interval)
            self._pts, self._steady = self._pts + seconds, self._now()

    def interrupt(self) -> None:
        """The next frame does not follow on from the last."""
        self._shape = self._stamp = None

    def tick(self, decoded: Decoded, skipped: int = 0, copied: bool = False) -> Frame:
        """If `copied`, the skipped frames are being recorded, and must have their time."""
        size = list(decoded.planes[0].shape[::-1])
        shape = (size, decoded.pixel_aspect)
        before, self._steady = self._steady, self._now()
        if self.frame >= 0:
            self._pts += self._step(decoded, self._steady - before, skipped * self._interval * copied)
            self.frame += skipped
        self._epoch += shape != self._shape
        self.frame += 1
        self._shape, self._stamp = shape, decoded.stamp
        frame = Frame(
            camera=self._camera,
            frame=self.frame,
            pts=round(self._pts, 6),
            time=decoded.time,
            size=size,
            colour=decoded.colour,
            pixel_aspect=decoded.pixel_aspect,
        )
        internal(frame).epoch = self._epoch
        return frame

    def _step(self, decoded: Decoded, passed: float, owed: float) -> float:
        waited, self._unspent = self._unspent + passed, 0.0
        if decoded.stamp is not None and self._stamp is not None:
            step = decoded.stamp - self._stamp
            if _SHORTEST_STEP <= step <= (max(waited, owed) + _LIVE_JUMP if self.live else _FILE_JUMP):
                self._interval, self._unspent = min(step, 1.0), max(waited - step, 0)
                return step
        if not self.live:
            return self._interval
        # Frames that arrive in a bunch were not filmed so, and would give whatever moves a wild speed.
        step = max(waited, _BUNCHED_SHARE * self._interval, _SHORTEST_STEP)
        self._interval += _INTERVAL_RATE * (min(passed, 1.0) - self._interval)
        self._unspent = waited - step
        return step
