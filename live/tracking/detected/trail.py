"""Where a track has been of late, so that a late box can be carried to the present."""

from collections import deque

from live import limits
from live.tracking.automatic.rectangles import Rectangle, around, middle_of


class Trail:
    def __init__(self, frame: int, box: Rectangle) -> None:
        self._boxes = deque([(frame, box)], limits.MAX_RECENT_FRAMES)

    def add(self, frame: int, box: Rectangle) -> None:
        self._boxes.append((frame, box))

    def box_in(self, frame: int) -> Rectangle:
        """Between two frames that it was followed through, it went in a straight line."""
        later = self._boxes[-1]
        for earlier in reversed(self._boxes):
            if earlier[0] <= frame:
                share = (frame - earlier[0]) / max(later[0] - earlier[0], 1)
                x, y, w, h = (old + share * (new - old) for old, new in zip(earlier[1], later[1]))
                return x, y, w, h
            later = earlier
        return later[1]

    def carried(self, box: Rectangle, frame: int) -> Rectangle:
        """A box of that frame, moved and resized as the track has been since."""
        return _changed(box, self.box_in(frame), self._boxes[-1][1])

    def correct(self, box: Rectangle) -> None:
        """Makes this the present. The past moves too, or the next late box would repeat the correction."""
        moved = [(frame, _changed(old, self._boxes[-1][1], box)) for frame, old in self._boxes]
        self._boxes = deque(moved, self._boxes.maxlen)


def _changed(box: Rectangle, before: Rectangle, after: Rectangle) -> Rectangle:
    sides = box[2] * after[2] / before[2], box[3] * after[3] / before[3]
    return around(middle_of(box) + middle_of(after) - middle_of(before), sides)
