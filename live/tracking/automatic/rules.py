"""The user's say in which things are reported."""

from collections.abc import Sequence
from typing import NamedTuple

from live.imaging.polygons import Point, Points, contains


class Rules(NamedTuple):
    ignore: Sequence[Points] = ()
    """In shares of the frame."""
    min_size: float | None = None
    """Of its longer side, in source pixels."""
    min_seconds: float = 0.0

    def allow(self, place: Point, length: float, seconds: float) -> bool:
        """`place` is where it stands, in shares."""
        is_ignored = any(contains(polygon, place) for polygon in self.ignore)
        return length >= (self.min_size or 0) and seconds >= self.min_seconds and not is_ignored
