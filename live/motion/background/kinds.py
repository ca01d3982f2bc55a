"""What kind of change each changed pixel shows."""

import math

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.lighting import BLACK, GREY
from live.motion.background.marks import CHANGED, DARK, FAMILIAR, LIT, MOVING, SHADED

_DARKEST_SHADOW, _DARKEST_HARD_SHADOW = 0.52, 0.25  # of the background's brightness
_MOST_TINT = 4.5  # chroma levels by which a shadow or a light differs
_CHROMA_WEIGHT = 4  # of squared differences, against luma
_MOVING_CONTRAST = 14  # grey levels
_SWAY_OFFSETS = (0, -5, 5, -2, 2)  # pixels, across and down, at which the background is looked up
_SWAY_MARGINS = (4, 2, 2)  # levels of luma and chroma


@kernel
def mark_kinds(
    marks: Array, planes: Array, expected: Array, earlier: Array, departed: Array
) -> tuple[Array, Array]:
    """Adds to the changed pixels' marks, and gives their distance from the background.

    Also gives a mask of the `departed` pixels that are not familiar. `earlier` is the luma of a moment ago.
    """
    distance, strange = np.zeros_like(marks), np.zeros_like(marks)
    for j in range(marks.shape[0]):
        for i in range(marks.shape[1]):
            if departed[j, i]:
                strange[j, i] = not _is_familiar(planes, expected, j, i)
            if marks[j, i] & CHANGED:
                marks[j, i] |= FAMILIAR * (not strange[j, i])
                y, u, v = _colour(planes, j, i)
                known_y, known_u, known_v = _colour(expected, j, i)
                light = y / max(known_y, 1.0)
                same_hue = (u - light * known_u) ** 2 + (v - light * known_v) ** 2 < _MOST_TINT**2
                whiter = u * u + v * v < known_u**2 + known_v**2 + _MOST_TINT**2
                if light >= 1:
                    marks[j, i] |= LIT * (same_hue or whiter)
                elif same_hue and light > _DARKEST_HARD_SHADOW:
                    marks[j, i] |= SHADED if light > _DARKEST_SHADOW else DARK
                marks[j, i] |= MOVING * (abs(y + BLACK - earlier[j, i]) > _MOVING_CONTRAST)
                square = (y - known_y) ** 2 + _CHROMA_WEIGHT * ((u - known_u) ** 2 + (v - known_v) ** 2)
                distance[j, i] = min(max(math.sqrt(square), 1), 255)
    return distance, strange


@kernel
def _colour(planes: Array, j: int, i: int) -> tuple[float, float, float]:
    return float(planes[0, j, i]) - BLACK, float(planes[1, j, i]) - GREY, float(planes[2, j, i]) - GREY


@kernel
def _is_familiar(planes: Array, expected: Array, j: int, i: int) -> bool:
    """Whether each channel lies within the range that the background takes nearby."""
    _, height, width = planes.shape
    for channel in range(3):
        low = high = expected[channel, j, i]
        for down in _SWAY_OFFSETS:
            row = expected[channel, min(max(j + down, 0), height - 1)]
            for across in _SWAY_OFFSETS:
                near = row[min(max(i + across, 0), width - 1)]
                low, high = min(low, near), max(high, near)
        if not low - _SWAY_MARGINS[channel] <= planes[channel, j, i] <= high + _SWAY_MARGINS[channel]:
            return False
    return True
