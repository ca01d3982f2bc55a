"""Rain and snow: many small things, each of which brightens a pixel for a moment (Garg and Nayar, 2004)."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.motion.background.marks import CHANGED, DROP, LIT, RESTLESS

_LEAST_RISE = 8  # grey levels
_DROP_PIXELS = 3  # a smaller speck is noise
_FRESH_SHARE = 0.8  # of a drop's pixels
_LEAST_DROPS = 4  # in the average frame; a lone bright thing is left for the tracker to judge
_COUNT_SECONDS = 0.5  # a time constant
_WIDEST_DROP_SHARE = 0.04  # of the overview's width


class Precipitation:
    def __init__(self) -> None:
        self._drops = 0.0

    def remove(self, marks: Array, rise: Array, covered: Array, seconds: float) -> Array:
        """Marks the drops as such, and gives their mask. `rise` is each pixel's gain in the last moment.

        `covered` pixels have targets on them, whose pale clothes must not pass for snow.
        """
        lit = (marks & LIT > 0).view(np.uint8)
        fresh = lit & (rise > _LEAST_RISE)
        count = _count_drops(marks & CHANGED, fresh & ~covered & (marks & RESTLESS == 0))
        self._drops += (1 - math.exp(-seconds / _COUNT_SECONDS)) * (count - self._drops)
        if self._drops < _LEAST_DROPS:
            return np.zeros_like(marks)
        side = max(round(_WIDEST_DROP_SHARE * marks.shape[1]), 1)
        drops = (
            fresh & ~covered & (cv2.morphologyEx(lit, cv2.MORPH_OPEN, np.ones((side, side), np.uint8)) == 0)
        )
        marks[drops.view(bool)] = DROP
        return drops


def _count_drops(changed: Array, fresh: Array) -> int:
    """How many changed patches are newly bright all over."""
    if cv2.countNonZero(fresh) < _DROP_PIXELS * _LEAST_DROPS:
        return 0
    count, labels = cv2.connectedComponents(changed)
    areas, bright = (np.bincount(labels[mask.view(bool)], minlength=count) for mask in (changed, fresh))
    return int(np.count_nonzero((areas >= _DROP_PIXELS) & (bright > _FRESH_SHARE * areas)))
