"""How the target looked at moments when the target was surely in the box."""

from live.imaging.geometry import Array

_PROBATION_SECONDS = 0.5  # a mistake takes a while to show, so a look waits this long to be kept


class LookMemory:
    """The first look stays. Of the others, the oldest gives way."""

    def __init__(self, first: Array, most: int = 5) -> None:
        self.looks, self._most = [first], most
        self._waiting: Array | None = None
        self._seconds = 0.0

    def offer(self, look: Array, trusted: bool, seconds: float) -> None:
        """Takes each frame's look, `seconds` after the last."""
        self._seconds += seconds
        if not trusted:
            self._waiting = None
        elif self._seconds > _PROBATION_SECONDS:
            if self._waiting is not None:
                self.keep(self._waiting)
            self._waiting, self._seconds = look, 0.0

    def keep(self, look: Array) -> None:
        self.looks = [self.looks[0], *[*self.looks[1:], look][1 - self._most :]]
