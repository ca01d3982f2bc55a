"""Takes cast shadows off the things that cast them.

Grey paint and grey cloth have a shadow's colour, so it is told by where it lies: on the ground, which is
foreshortened. It is a low tail beside something taller, a fringe under its feet, or an even shade below a
figure that is whole without it.
"""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel
from live.motion.background.lighting import BLACK
from live.motion.background.marks import CHANGED, DARK, SHADED
from live.motion.background.patches import bounds, columns, find_patches

# A stack is an unbroken column of changed pixels.
_SHADY_SHARE = 0.7  # of a stack's pixels
_TAIL_HEIGHT_SHARE = 0.5  # of the tallest stack beside it
_TAIL_FLATNESS = 0.8  # its least width over its height
_FRINGE_SHARE, _FRINGE_PIXELS = 0.2, 4  # a fringe is under this share of its stack's height, or these pixels

# A pixel's light is its brightness over the background's.
_WHOLE_SLENDERNESS = 3.2  # height over mean width; a walker has about 5, and a coat and head half of that
_LEAST_LENGTH_SHARE = 0.25  # of the figure's height
_TIP_SHARE = 0.2  # of the height of both, from the foot; it tells the shadow's light
_EVEN_LIGHT, _EVEN_SHARE = (
    0.12,
    0.7,
)  # a row of shadow has this share of its pixels no darker than the tip by more
_LEAST_ROWS = 24


def without_shadows(runs: Array, marks: Array, planes: Array, expected: Array) -> Array:
    """The mask of the changed pixels, which are in `runs`, that are not shadow."""
    solid, heights = np.zeros(marks.shape, np.uint8), np.empty(marks.shape, np.int16)
    _measure_stacks(runs, marks, solid, heights)
    _trim_tails(runs, solid, heights)
    _trim_under_figures(*find_patches(marks, CHANGED), marks, planes[0], expected[0], solid)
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


@inner_kernel
def _light(seen: Array, known: Array, marks: Array, j: int, i: int) -> float:
    """0 unless it is in shade."""
    is_shade = marks[j, i] & (SHADED | DARK) > 0
    return is_shade * (np.float64(seen[j, i]) - BLACK) / max(np.float64(known[j, i]) - BLACK, 1.0)


@kernel
def _trim_under_figures(
    runs: Array, starts: Array, marks: Array, seen: Array, known: Array, solid: Array
) -> None:
    for index in range(len(starts) - 1):
        patch = runs[starts[index] : starts[index + 1]]
        _, top, _, height = bounds(patch)
        if height < _LEAST_ROWS:
            continue
        feet, area = _top_of_shade(patch, marks, seen, known, top + (1 - _TIP_SHARE) * height), 0
        for n in range(len(patch)):
            area += (patch[n, 0] < feet) * (patch[n, 2] - patch[n, 1])
        figure = feet - top
        if figure * figure > _WHOLE_SLENDERNESS * area and height > (1 + _LEAST_LENGTH_SHARE) * figure:
            for n in range(len(patch)):
                for i in columns(patch, n):
                    solid[patch[n, 0], i] &= patch[n, 0] < feet


@inner_kernel
def _top_of_shade(patch: Array, marks: Array, seen: Array, known: Array, tip: float) -> int:
    """The row from which down the patch is most nearly all as light as it is below the row `tip`."""
    lights, count = 0.0, 1e-6
    for n in range(len(patch)):
        for i in range(patch[n, 1], patch[n, 2] if patch[n, 0] >= tip else 0):
            light = _light(seen, known, marks, patch[n, 0], i)
            lights, count = lights + light, count + (light > 0)
    darkest, score, best, row = max(lights / count - _EVEN_LIGHT, 1e-6), 0.0, 0.0, patch[-1, 0] + 1
    for n in range(len(patch) - 1, -1, -1):
        for i in range(patch[n, 1], patch[n, 2]):
            score += (_light(seen, known, marks, patch[n, 0], i) > darkest) - _EVEN_SHARE
        if score > best:
            best, row = score, patch[n, 0]
    return int(row)
