"""Takes cast shadows off the things that cast them.

Grey paint and grey cloth have a shadow's colour, so it is told by where it lies: on the ground, which is
foreshortened. It is a low tail beside something taller, or a fringe under its feet.
"""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.marks import CHANGED, DARK, SHADED
from live.motion.background.patches import columns

# A stack is an unbroken column of changed pixels.
_SHADY_SHARE = 0.7  # of a stack's pixels
_TAIL_HEIGHT_SHARE = 0.5  # of the tallest stack beside it
_TAIL_FLATNESS = 0.8  # its least width over its height
_FRINGE_SHARE, _FRINGE_PIXELS = 0.2, 4  # a fringe is under this share of its stack's height, or these pixels


def without_shadows(runs: Array, marks: Array) -> Array:
    """The mask of the changed pixels, which are in `runs`, that are not shadow."""
    solid, heights = np.zeros(marks.shape, np.uint8), np.empty(marks.shape, np.int16)
    _measure_stacks(runs, marks, solid, heights)
    _trim_tails(runs, solid, heights)
    return solid


@kernel
def _measure_stacks(runs: Array, marks: Array, solid: Array, heights: Array) -> None:
    """Sets the changed pixels less the fringes, and each one's stack's height: negative if that is shady."""
    for n in range(len(runs)):
        top = np.int64(runs[n, 0])
        for i in columns(runs, n):
            if top > 0 and marks[top - 1, i] & CHANGED:
                continue
            bottom, foot, shade = top, top, 0
            while bottom < len(marks) and marks[bottom, i] & CHANGED:
                shade += marks[bottom, i] & (SHADED | DARK) > 0
                foot = foot if marks[bottom, i] & SHADED else bottom + 1
                bottom += 1
            tall = bottom - top
            fringed = (bottom - foot < _FRINGE_SHARE * tall) | (bottom - foot < _FRINGE_PIXELS)
            for j in range(top, bottom):
                solid[j, i] = (j < foot) | (not fringed)
                heights[j, i] = -tall if shade > _SHADY_SHARE * tall else tall


@kernel
def _trim_tails(runs: Array, solid: Array, heights: Array) -> None:
    for n in range(len(runs)):
        j, first, last = runs[n, 0], runs[n, 1], runs[n, 2]
        tallest, start = 0, first
        for i in range(first, last):
            tallest = abs(heights[j, i]) if abs(heights[j, i]) > tallest else tallest
        for end in range(first, last + 1):
            if end == last or not 0 < -heights[j, end] < _TAIL_HEIGHT_SHARE * tallest:
                enclosed = (start > first) & (end < last) & (end - start < tallest)  # as between two legs
                for i in range(start, start if enclosed else end):
                    solid[j, i] &= end - start < _TAIL_FLATNESS * -heights[j, i]
                start = end + 1
