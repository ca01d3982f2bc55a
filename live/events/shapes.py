"""Zones and lines in the pixels of one frame size, and how far past one a place is."""

import math
from collections.abc import Sequence

from live.imaging.polygons import Point, Points, along, between, contains, in_pixels, inner_sides, sides, turn

_EDGE_SHARE = 0.005  # a point this near the frame's edge was meant to be on it
_ROOM_SHARE = 0.5  # of the room in a zone or behind a line, the most that a dead band may take
_END_PIXELS = 1.0


def _snapped(points: Points) -> Points:
    def snap(share: float) -> float:
        return min(share, 0) if share < _EDGE_SHARE else 1 if share > 1 - _EDGE_SHARE else share

    snapped = [(snap(x), snap(y)) for x, y in points]
    return snapped if len(set(snapped)) == len(set(points)) else points


class Zone:
    def __init__(self, polygon: Points, size: Sequence[int]) -> None:
        self._polygon, self._size = _snapped(polygon), size
        # Nobody can step over the frame's edge, and whoever it cuts off at the knees stands right on it.
        self._sides = [in_pixels(list(side), size) for side in inner_sides(self._polygon)]
        outline = sides(in_pixels(self._polygon, size))
        area = abs(sum(turn(start, end, (0, 0)) for start, end in outline)) / 2
        self.widest_band = _ROOM_SHARE * area / sum(math.dist(*side) for side in outline)
        """Inside it. Area over perimeter is half the width of a strip."""

    def contains(self, place: Point) -> bool:
        return contains(self._polygon, (place[0] / self._size[0], place[1] / self._size[1]))

    def distance(self, place: Point) -> float:
        """To its edge, from within or without."""
        nearest = (between(a, b, min(max(along(a, b, place), 0), 1)) for a, b in self._sides)
        return min((math.dist(place, point) for point in nearest), default=math.inf)


class Line:
    def __init__(self, ends: Points, size: Sequence[int]) -> None:
        self._start, self._end = in_pixels(_snapped(ends), size)
        self._length = math.dist(self._start, self._end)
        corners = [self.offset(corner) for corner in in_pixels([(0, 0), (0, 1), (1, 0), (1, 1)], size)]
        self.widest_band = {"in": _ROOM_SHARE * max(corners), "out": -_ROOM_SHARE * min(corners)}
        """On each side, so that a line near the frame's edge can still be crossed."""

    def offset(self, place: Point) -> float:
        """Its distance, positive on the side of `in`."""
        return turn(self._start, self._end, place) / self._length

    def is_between_ends(self, before: Point, after: Point) -> bool:
        """Of the way from a place on one side to a place on the other."""
        first, second = self.offset(before), self.offset(after)
        share = along(self._start, self._end, between(before, after, first / (first - second)))
        return -_END_PIXELS <= share * self._length <= self._length + _END_PIXELS
