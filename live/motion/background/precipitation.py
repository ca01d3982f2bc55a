"""Rain and snow: many small things that brighten a pixel for a moment (Garg and Nayar, 2004)."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.motion.background.marks import LIT

_LEAST_RISE = 8  # grey levels
_DROP_PIXELS = 3  # a smaller speck is noise
_LEAST_DROPS = 4  # in the average frame; a lone bright thing is left for the tracker to judge
_COUNT_SECONDS = 0.5  # a time constant
_WIDEST_DROP_SHARE = 0.04  # of the overview's width


class Precipitation:
    def __init__(self) -> None:
        self._drops = 0.0

    def find(self, marks: Array, rise: Array, covered: Array, seconds: float) -> Array | None:
        """The pixels that drops lie on, or None in dry weather. `rise` is each one's gain in a moment."""
        lit = marks & LIT > 0
        fresh = (lit & (rise > _LEAST_RISE)).view(np.uint8)
        count = 0
        if cv2.countNonZero(fresh) >= _DROP_PIXELS * _LEAST_DROPS:
            count = _count_drops(marks, fresh, covered)
        self._drops += (1 - math.exp(-seconds / _COUNT_SECONDS)) * (count - self._drops)
        if self._drops < _LEAST_DROPS:
            return None
        side = round(_WIDEST_DROP_SHARE * marks.shape[1])
        broad = cv2.morphologyEx(lit.view(np.uint8), cv2.MORPH_OPEN, np.ones((side, side), np.uint8))
        return fresh & ~broad


def _count_drops(marks: Array, fresh: Array, covered: Array) -> int:
    """How many changed patches are newly bright all over, on calm ground."""
    count, labels = cv2.connectedComponents(marks & 1)
    where = np.flatnonzero(marks.ravel() & 1)
    patches = labels.ravel()[where]
    areas = np.bincount(patches, minlength=count)
    bright = np.bincount(
        patches,
        (fresh.ravel()[where] > 0) & (covered.ravel()[where] == 0) & (marks.ravel()[where] & 16 == 0),
        count,
    )
    return int(np.count_nonzero((areas >= _DROP_PIXELS) & (bright > 0.8 * areas)))
