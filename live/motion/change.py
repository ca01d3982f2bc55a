"""Tells, for a small part of what decoding costs, whether a frame shows anything new."""

import math

import cv2

from live.imaging.geometry import Array

_SAMPLED_ROWS = 270  # read from each frame
_MOST_DIFFERENCE = 6  # grey levels, in the mean of 16 pixels; well under the least that is foreground
_LONGEST_SECONDS = 0.5  # the nodes must still follow the light, and see changes of colour alone
_HALVINGS = 2  # of each side, before comparing


class ChangeDetector:
    def __init__(self) -> None:
        self._reference: Array | None = None
        self._since = -math.inf

    def unchanged(self, luma: Array, pts: float) -> bool:
        """Compares with the last frame that was called changed, so that slow changes add up."""
        small = luma[:: max(len(luma) // _SAMPLED_ROWS, 1)]
        for _ in range(_HALVINGS):  # halving is the size of step that OpenCV vectorises
            rows, columns = len(small) // 2, small.shape[1] // 2
            small = cv2.resize(
                small[: 2 * rows, : 2 * columns], (columns, rows), interpolation=cv2.INTER_AREA
            )
        known, fresh = self._reference, pts < self._since + _LONGEST_SECONDS
        if (
            fresh
            and known is not None
            and known.shape == small.shape
            and cv2.norm(small, known, cv2.NORM_INF) <= _MOST_DIFFERENCE
        ):
            return True
        self._reference, self._since = small, pts
        return False

    def forget(self) -> None:
        self._reference = None
