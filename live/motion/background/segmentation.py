"""From changed pixels to things: shadows, specks and patches of light are left out."""

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.lighting import BLACK
from live.motion.background.marks import CHANGED, DARK, LIT, SHADED, TEXTURED
from live.motion.background.patches import RIM_OFFSETS, SMALLEST_BLOB, beside, chosen
from live.motion.background.shadows import without_shadows

_SQUARE, _OPENING = np.ones((3, 3), np.uint8), np.ones((5, 1), np.uint8)
_LEAST_SHARP_SHARE = 0.1  # of a blob's rim; light has a soft outline

# A blob of shade is a shadow if it is even and not upright, or if it lies very flat.
_SHADOW_SHARE, _FLAT_SHADOW_SHARE = 0.9, 0.6  # of its pixels
_UPRIGHT_ASPECT, _FLAT_ASPECT = 1.3, 0.3  # height over width
_SHADOW_SPREAD = 0.12  # the deviation of its dimming within its rim, over the mean

# A blob in the background's own hue is light or shade if the background's detail shows in it.
_GROUND_SHARE, _GROUND_SIGMAS = 0.6, 5.0  # how much of that detail, and how surely
_MOST_DETAIL = 0.1  # of the brightness, so that no one edge decides


def find_things(marks: Array, luma: Array, expected: Array) -> Array:
    solid = without_shadows(marks)
    # Opening removes noise and tape, but not legs; growing it back by a pixel restores the soft edge.
    count, labels = cv2.connectedComponents(
        cv2.dilate(cv2.morphologyEx(solid, cv2.MORPH_OPEN, _OPENING), _SQUARE)
    )
    real = _are_things(labels, count, solid, marks, luma, expected)
    return chosen(labels, real & ~_show_ground(labels, count, marks, luma, expected)) & solid


@kernel
def _are_things(labels: Array, count: int, solid: Array, marks: Array, luma: Array, expected: Array) -> Array:
    area, shade, rim, sharp, tops, sides, lights, squares = np.zeros((8, count))
    for j in range(labels.shape[0]):
        for i in range(labels.shape[1]):
            if solid[j, i]:
                blob, inner = labels[j, i], True
                for offset in RIM_OFFSETS:
                    if not marks[beside(marks, j, i, offset)] & CHANGED:
                        inner = False
                        (tops if offset[0] else sides)[blob] += 1
                area[blob] += 1
                shade[blob] += marks[j, i] & (SHADED | DARK) > 0
                rim[blob] += not inner
                sharp[blob] += marks[j, i] & TEXTURED > 0
                light = inner * max(float(luma[j, i]) - BLACK, 1.0) / max(expected[j, i] - BLACK, 1.0)
                lights[blob], squares[blob] = lights[blob] + light, squares[blob] + light**2
    even = squares * (area - rim) <= (1 + _SHADOW_SPREAD**2) * lights**2
    shadow = (sides < _UPRIGHT_ASPECT * tops) & even & (shade > _SHADOW_SHARE * area)
    shadow |= (sides < _FLAT_ASPECT * tops) & (shade > _FLAT_SHADOW_SHARE * area)
    return ~shadow & (area >= SMALLEST_BLOB) & (sharp >= _LEAST_SHARP_SHARE * rim)


@kernel
def _show_ground(labels: Array, count: int, marks: Array, luma: Array, expected: Array) -> Array:
    """Which blobs have the background's own texture in them, only brighter or darker."""
    area, relit, common, seen_energy, known_energy = np.zeros((5, count))
    for j in range(1, labels.shape[0] - 1):
        for i in range(1, labels.shape[1] - 1):
            blob = labels[j, i]
            if blob and marks[j - 1, i] & marks[j + 1, i] & marks[j, i - 1] & marks[j, i + 1] & CHANGED:
                seen, known = _relative_detail(luma, j, i), _relative_detail(expected, j, i)
                area[blob] += 1
                relit[blob] += marks[j, i] & (SHADED | DARK | LIT) > 0
                common[blob] += seen * known
                seen_energy[blob] += seen * seen
                known_energy[blob] += known * known
    significant = area * common**2 > _GROUND_SIGMAS**2 * seen_energy * known_energy
    return significant & (common > _GROUND_SHARE * known_energy) & (relit > _SHADOW_SHARE * area)


@kernel
def _relative_detail(luma: Array, j: int, i: int) -> float:
    """A pixel against its four neighbours, in a measure that a change of light leaves alone."""
    around = (float(luma[j - 1, i]) + luma[j + 1, i] + luma[j, i - 1] + luma[j, i + 1]) / 4
    return min(max((luma[j, i] - around) / max(around - BLACK, 1.0), -_MOST_DETAIL), _MOST_DETAIL)
