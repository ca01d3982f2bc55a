"""Dates a camera's frames for the history, and says which stretches of time it really watched."""

from msgspec import Struct

from live.bus.internal import internal
from live.bus.messages import Events
from live.times import CLOCK_IS_SET

_BLIND_SECONDS = 1.5  # between two frames, if others were lost or the video was interrupted
_STEP_SECONDS = (
    10.0  # by which the clock must move against `pts` to count as set; a stream can stall for less
)
_BOOT_STEP_SECONDS = 60.0
_BOOT_SECONDS = 3600.0  # after which a clock that looks right is believed


class Calendar(Struct, array_like=True):
    frame: int = -1
    pts: float = 0.0
    epoch: int = 0
    offset: float | None = None
    """The Unix time of `pts` 0."""
    watched_from: float = 0.0
    """The `pts` from which frames have come without a break, and the history has not been told."""
    clock_from: float = 0.0
    """The `pts` since which the machine's clock has not been set back."""
    was_behind: bool = False

    def date(self, message: Events, epoch: int, is_live: bool, start: float | None = None) -> None:
        """Takes every frame. A file's first was filmed at `start`, or else when it was read."""
        pts, before = message.pts, self.offset
        if is_live or before is None:
            self.offset = message.time - pts if start is None else start
        assert self.offset is not None
        step = 0.0 if before is None else self.offset - before
        is_interrupted = message.frame > self.frame + 1 or epoch != self.epoch
        was_blind = is_interrupted and pts - self.pts + step > _BLIND_SECONDS
        if before is None or was_blind or abs(step) > _STEP_SECONDS:
            self.watched_from = pts
        if step < -_STEP_SECONDS:
            self.clock_from = pts
        elif before is not None and step > _BOOT_STEP_SECONDS:
            self.was_behind |= before < CLOCK_IS_SET or self.pts < self.clock_from + _BOOT_SECONDS
        self.frame, self.pts, self.epoch = message.frame, pts, epoch

    def tell(self, message: Events) -> None:
        """Completes a message that goes to the history."""
        about = internal(message)
        about.at = message.time if self.offset is None else self.offset + message.pts
        about.watched_from, about.misdated_from = (
            self.watched_from,
            self.clock_from if self.was_behind else None,
        )
        self.watched_from, self.was_behind = message.pts, False
