"""Checks the boxes that users give. It loads no NumPy, so that a bad one is refused at once."""

from collections.abc import Sequence

from live import limits
from live.errors import InputError


def check_box(box: Sequence[float], size: Sequence[int] | None = None) -> None:
    """A box may hang over the frame's edge, but some of it must be inside."""
    text = ",".join(f"{value:g}" for value in box)
    if len(box) != 4 or not all(abs(value) <= limits.MAX_COORDINATE for value in box):
        raise InputError(f"The box {text} must be X,Y,W,H: four numbers within ±{limits.MAX_COORDINATE}.")
    x, y, w, h = box
    if min(w, h) < 1:
        raise InputError(f"The box {text} needs a width and a height of at least 1 pixel.")
    if size and min(min(x + w, size[0]) - max(x, 0), min(y + h, size[1]) - max(y, 0)) <= 0:
        raise InputError(f"The box {text} is outside the {size[0]}x{size[1]} frame.")
