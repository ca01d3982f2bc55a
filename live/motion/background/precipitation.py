"""Rain and snow: many small things, each of which brightens a pixel for a moment (Garg and Nayar, 2004)."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.marks import DROP, LIT, RESTLESS
from live.motion.background.patches import Patches, columns

_LEAST_RISE = 8  # grey levels
_DROP_PIXELS = 3  # a smaller speck is noise
_FRESH_SHARE = 0.8  # of a drop's pixels
_LEAST_DROPS = 4  # in the average frame; a lone bright thing is left for the tracker to judge
_COUNT_SECONDS = 0.5  # a time constant
_WIDEST_DROP_SHARE = 0.04  # of the overview's width


class Precipitation:
    def __init__(self) -> None:
        self._drops = 0.0

    def remove(
        self, changed: Patches, marks: Array, luma: Array, earlier: Array, covered: Array, seconds: float
    ) -> Array | None:
        """Marks the drops as such, and gives their mask; None if it is dry. `earlier` is a moment ago.

        `covered` pixels have targets on them, whose pale clothes must not pass for snow.
        """
        count = _count_drops(changed.runs, changed.starts, marks, luma, earlier, covered)
        self._drops += (1 - math.exp(-seconds / _COUNT_SECONDS)) * (count - self._drops)
        if self._drops < _LEAST_DROPS:
            return None
        lit, side = (marks & LIT > 0).view(np.uint8), max(round(_WIDEST_DROP_SHARE * marks.shape[1]), 1)
        narrow = cv2.morphologyEx(lit, cv2.MORPH_OPEN, np.ones((side, side), np.uint8)) == 0
        drops = lit & (cv2.subtract(luma, earlier) > _LEAST_RISE) & ~covered & narrow
        marks[drops.view(bool)] = DROP
        return drops


@kernel
def _count_drops(
    runs: Array, starts: Array, marks: Array, luma: Array, earlier: Array, covered: Array
) -> int:
    """How many changed patches are newly bright all over."""
    drops = all_fresh = 0
    for patch in range(len(starts) - 1):
        area = fresh = 0
        for n in range(starts[patch], starts[patch + 1]):
            j = np.uint64(runs[n, 0])
            for i in columns(runs, n):
                risen = luma[j, i] > earlier[j, i] + _LEAST_RISE
                fresh += risen & (marks[j, i] & (LIT | RESTLESS) == LIT) & (covered[j, i] == 0)
                area += 1
        drops += (area >= _DROP_PIXELS) & (fresh > _FRESH_SHARE * area)
        all_fresh += fresh
    return drops if all_fresh >= _DROP_PIXELS * _LEAST_DROPS else 0
