"""Tells a box that holds something from one on bare ground, through which others may walk."""

import math
from collections.abc import Sequence

import numpy as np

from live.imaging.geometry import Array, Box, corners, transform

_LEAST_FILLED_SHARE = 0.05  # of a box, in the foreground
_EMPTY_SECONDS = 1.0  # after which whatever it held has gone
_LEAST_TRAVEL_SHARE = 0.3  # of the box's longer side, by one of its corners


class Presence:
    """A box that has been empty is on bare ground until it moves off with something in it."""

    def __init__(self) -> None:
        self._filled_at = -math.inf
        self._empty_corners: Array | None = None

    @property
    def bare(self) -> bool:
        return self._empty_corners is not None

    def update(
        self, pts: float, box: Box, foreground: Array | None, size: Sequence[int], back: Array
    ) -> None:
        """`back` maps this frame to a steady view."""
        now = transform(back, corners(box))
        if _is_filled(box, foreground, size):
            self._filled_at = pts
        elif pts > self._filled_at + _EMPTY_SECONDS:
            self._empty_corners = now
        if self._empty_corners is not None:
            travel = np.linalg.norm(now - self._empty_corners, axis=1).max()
            if travel > _LEAST_TRAVEL_SHARE * max(box[2:]):
                self._empty_corners = None


def _is_filled(box: Box, foreground: Array | None, size: Sequence[int]) -> bool:
    if foreground is None:
        return False
    (left, top), (right, bottom) = np.maximum(corners(box)[::2] * foreground.shape[1] / size[0], 0).astype(
        int
    )
    patch = foreground[top : bottom + 1, left : right + 1]
    return bool(np.count_nonzero(patch) > _LEAST_FILLED_SHARE * patch.size)
