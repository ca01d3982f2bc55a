"""How a thing stands to the frame's border, which cuts off its boxes as it comes and goes."""

from live.tracking.automatic.rectangles import Rectangle, Size, around, middle_of, shared_area

# Shares of its box that are in the frame.
_LEAST_INSIDE, _LEAST_UNFOUND_INSIDE = 0.15, 0.7
_LEAVING_INSIDE, _BACK_INSIDE = 0.6, 0.9
_LEAVING_LOSS, _LEAVING_SECONDS = 0.125, 0.25  # this much more goes out in this time

_MARGIN_SHARE = 0.01  # of the frame's length
_KEPT_SHARE = 0.95  # of a side that is cut off, for each box; one who stays there shrinks to what shows
_ENTERING_GROWTH = 1.15  # of its area


class Border:
    def __init__(self, box: Rectangle, frame_size: Size) -> None:
        self._frame_size, self._inside = frame_size, 1.0
        self._cuts = self._cuts_of(box)
        self.is_leaving = False

    @property
    def is_inside(self) -> bool:
        return self._inside > _BACK_INSIDE

    def follow(self, box: Rectangle, velocity: complex) -> None:
        self._inside = self._share_inside(box)
        soon = self._share_inside(around(middle_of(box) + _LEAVING_SECONDS * velocity, box[2:]))
        is_going = self._inside < _LEAVING_INSIDE and self._inside - soon > _LEAVING_LOSS
        self.is_leaving = is_going or (self.is_leaving and self._inside < _BACK_INSIDE)

    def has_gone(self, is_found: bool) -> bool:
        return self._inside < (_LEAST_INSIDE if is_found else _LEAST_UNFOUND_INSIDE)

    def complete(self, found: Rectangle, expected: Rectangle) -> tuple[Rectangle, bool]:
        """The box with what the border is taken to cut off; and whether it shows that more has come in."""
        whole, was_cut, self._cuts = list(found), any(map(any, self._cuts)), self._cuts_of(found)
        for axis, (at_start, at_end) in enumerate(self._cuts):
            if at_start or at_end:
                whole[axis + 2] = max(found[axis + 2], _KEPT_SHARE * expected[axis + 2])
                whole[axis] -= (whole[axis + 2] - found[axis + 2]) * at_start
        is_entering = was_cut and whole[2] * whole[3] > _ENTERING_GROWTH * expected[2] * expected[3]
        return (whole[0], whole[1], whole[2], whole[3]), is_entering

    def reaching(self, box: Rectangle) -> Rectangle:
        """Drawn out to the borders that cut off its last box. More of it comes in than was seen then."""
        (x, y, w, h), ((is_left, is_right), (is_top, is_bottom)) = box, self._cuts
        left, top = min(x, 0.0) if is_left else x, min(y, 0.0) if is_top else y
        right = max(x + w, self._frame_size[0]) if is_right else x + w
        bottom = max(y + h, self._frame_size[1]) if is_bottom else y + h
        return left, top, right - left, bottom - top

    def _cuts_of(self, box: Rectangle) -> list[tuple[bool, bool]]:
        """Across and down, whether the border cuts off its start, and its end."""
        margin = _MARGIN_SHARE * max(self._frame_size)
        return [
            (box[axis] < margin, box[axis] + box[axis + 2] > end - margin)
            for axis, end in enumerate(self._frame_size)
        ]

    def _share_inside(self, box: Rectangle) -> float:
        return shared_area(box, (0, 0, *self._frame_size)) / (box[2] * box[3])
