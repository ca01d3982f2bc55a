"""Takes cast shadows off the things that cast them.

Grey paint and grey cloth have a shadow's colour, so it is told by where it lies: on the ground, which is
foreshortened. It is a low tail beside something taller, or a fringe under its feet.
"""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.marks import CHANGED, DARK, SHADED

# A run is an unbroken column of changed pixels.
_SHADY_SHARE = 0.7  # of a run's pixels
_TAIL_HEIGHT_SHARE = 0.5  # of the tallest run beside it
_TAIL_FLATNESS = 0.8  # its least width over its height
_FRINGE_SHARE, _FRINGE_PIXELS = 0.2, 4  # a fringe is under this share of its run's height, or these pixels


@kernel
def without_shadows(marks: Array) -> Array:
    """The mask of the changed pixels that are not shadow."""
    solid, heights, shady = _measure_runs(marks)
    width = marks.shape[1]
    for j in range(len(marks)):
        start = 0
        while start < width:
            end = start
            while end < width and heights[j, end]:
                end += 1
            if end > start:
                _trim_tails(solid[j, start:end], heights[j, start:end], shady[j, start:end])
            start = end + 1
    return solid


@kernel
def _measure_runs(marks: Array) -> tuple[Array, Array, Array]:
    """The changed pixels less the fringes, and for each its run's height and whether that is mostly shade."""
    solid, shady, heights = np.zeros_like(marks), np.zeros_like(marks), np.zeros(marks.shape, np.uint16)
    for top in range(marks.shape[0]):
        for i in range(marks.shape[1]):
            if marks[top, i] & CHANGED and not heights[top, i]:
                bottom, shade = top, 0
                while bottom < len(marks) and marks[bottom, i] & CHANGED:
                    bottom, shade = bottom + 1, shade + (marks[bottom, i] & (SHADED | DARK) > 0)
                foot, tall = bottom, bottom - top
                while foot > top and marks[foot - 1, i] & SHADED:
                    foot -= 1
                solid[
                    top : foot if bottom - foot < max(_FRINGE_SHARE * tall, _FRINGE_PIXELS) else bottom, i
                ] = 1
                heights[top:bottom, i], shady[top:bottom, i] = tall, shade > _SHADY_SHARE * tall
    return solid, heights, shady


@kernel
def _trim_tails(solid: Array, heights: Array, shady: Array) -> None:
    """Works on one unbroken stretch of a row."""
    tallest, start = heights.max(), 0
    for end in range(len(solid) + 1):
        if end == len(solid) or not shady[end] or heights[end] >= _TAIL_HEIGHT_SHARE * tallest:
            enclosed = start > 0 and end < len(solid) and end - start < tallest  # as between two legs
            for i in range(start, start if enclosed else end):
                solid[i] &= end - start < _TAIL_FLATNESS * heights[i]
            start = end + 1
