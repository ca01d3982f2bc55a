"""How a region that was drawn on the picture moves with the camera."""

import math
from collections.abc import Sequence

from live.imaging.geometry import Array, compose, identity

_SETTLE_SECONDS = 2.0  # a time constant
_IDENTITY = identity()


def furthest_move(warp: Array, size: Sequence[int]) -> float:
    """The most that a corner of a picture moves, across or down."""
    (a, b, x), (c, d, y) = warp.tolist()
    half_width, half_height = size[0] / 2, size[1] / 2
    axes = ((a - 1) * half_width, b * half_height, x), (c * half_width, (d - 1) * half_height, y)
    return float(max(abs(p + q + shift) + abs(p) + abs(q) for p, q, shift in axes))


class Sway:
    """It follows shake, and settles back to where it was drawn after a pan."""

    def __init__(self) -> None:
        self.warp = identity()
        """From where it was drawn to this frame."""

    def advance(self, camera: Array, seconds: float) -> None:
        kept = math.exp(-seconds / _SETTLE_SECONDS)
        self.warp = kept * compose(camera, self.warp) + (1 - kept) * _IDENTITY
