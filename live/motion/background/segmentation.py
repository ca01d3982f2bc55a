"""From changed pixels to things: shadows, specks and patches of light are left out."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel
from live.motion.background.lighting import BLACK
from live.motion.background.marks import CHANGED, DARK, LIT, SHADED, TEXTURED
from live.motion.background.patches import SMALLEST_BLOB, bounds, columns, find_patches, within
from live.motion.background.shadows import without_shadows

# An opening removes noise and tape, but not legs. Growing back by a pixel more restores the soft edge.
_SHRINKING, _GROWING = np.ones((5, 1), np.uint8), np.ones((7, 3), np.uint8)
_RIM_PIXELS = 2
_LEAST_SHARP_SHARE = 0.1  # of a blob's rim; light has a soft outline
_CHROMA_WEIGHT = 4  # of squared differences, against luma

# A blob of shade is a shadow if it is even and not upright, or if it lies very flat.
_SHADOW_SHARE, _FLAT_SHADOW_SHARE = 0.9, 0.6  # of its pixels
_UPRIGHT_ASPECT, _FLAT_ASPECT = 1.3, 0.3  # height over width
_SHADOW_SPREAD = 0.12  # the deviation of its dimming within its rim, over the mean

# A blob in the background's own hue is light or shade if the background's detail shows in it.
_GROUND_SHARE, _GROUND_SIGMAS = 0.6, 5.0  # how much of that detail, and how surely
_MOST_DETAIL = 0.1  # of the brightness, so that no one edge decides


def find_things(changed: Array, marks: Array, planes: Array, expected: Array) -> Array | None:
    """Each thing's distance from the background, and 0 elsewhere. `changed` are the changed runs."""
    solid, strength = without_shadows(changed, marks, planes, expected), np.zeros(marks.shape, np.uint8)
    runs, starts = find_patches(cv2.dilate(cv2.erode(solid, _SHRINKING), _GROWING))
    return strength if _keep_things(runs, starts, solid, marks, planes, expected, strength) else None


@kernel
def _keep_things(
    runs: Array, starts: Array, solid: Array, marks: Array, planes: Array, expected: Array, strength: Array
) -> bool:
    found = False
    for patch in range(len(starts) - 1):
        blob = runs[starts[patch] : starts[patch + 1]]
        if _is_thing(blob, solid, marks, planes, expected) and not _shows_ground(
            blob, marks, planes, expected
        ):
            found = True
            for n in range(len(blob)):
                j = np.uint64(blob[n, 0])
                for i in columns(blob, n):
                    y = planes[0, j, i] - expected[0, j, i]
                    u, v = planes[1, j, i] - expected[1, j, i], planes[2, j, i] - expected[2, j, i]
                    distance = math.sqrt(y * y + _CHROMA_WEIGHT * (u * u + v * v))
                    strength[j, i] = solid[j, i] * (
                        1 if distance < 1 else int(distance) if distance < 255 else 255
                    )
    return found


@inner_kernel
def _above_black(luma: float) -> float:
    return luma - BLACK if luma > BLACK + 1 else 1.0


@inner_kernel
def _is_thing(blob: Array, solid: Array, marks: Array, planes: Array, expected: Array) -> bool:
    height, width = marks.shape
    area = shade = rim = sharp = tops = sides = 0
    lights = squares = 0.0
    for n in range(len(blob)):
        row = np.int64(blob[n, 0])
        j, up, down = np.uint64(row), within(row - _RIM_PIXELS, height), within(row + _RIM_PIXELS, height)
        for i in columns(blob, n):
            if solid[j, i]:
                left, right = (
                    within(np.int64(i) - _RIM_PIXELS, width),
                    within(np.int64(i) + _RIM_PIXELS, width),
                )
                top = 2 - (marks[up, i] & CHANGED) - (marks[down, i] & CHANGED)
                side = 2 - (marks[j, left] & CHANGED) - (marks[j, right] & CHANGED)
                area, tops, sides, rim = area + 1, tops + top, sides + side, rim + (top + side > 0)
                shade += marks[j, i] & (SHADED | DARK) > 0
                sharp += marks[j, i] & TEXTURED > 0
                seen, known = (
                    _above_black(np.float64(planes[0, j, i])),
                    _above_black(np.float64(expected[0, j, i])),
                )
                light = (top + side == 0) * seen / known
                lights, squares = lights + light, squares + light * light
    even = squares * (area - rim) <= (1 + _SHADOW_SPREAD * _SHADOW_SPREAD) * lights * lights
    first, _, across, _ = bounds(blob)
    is_cut_off = (first == 0) | (first + across == width)  # whoever casts it may be out of view
    shadow = ((sides < _UPRIGHT_ASPECT * tops) | is_cut_off) & even & (shade > _SHADOW_SHARE * area)
    shadow |= (sides < _FLAT_ASPECT * tops) & (shade > _FLAT_SHADOW_SHARE * area)
    return (not shadow) & (area >= SMALLEST_BLOB) & (sharp >= _LEAST_SHARP_SHARE * rim)


@inner_kernel
def _shows_ground(blob: Array, marks: Array, planes: Array, expected: Array) -> bool:
    """Whether it has the background's own texture in it, only brighter or darker."""
    area = relit = 0
    common = seen_energy = known_energy = 0.0
    for n in range(len(blob)):
        j = blob[n, 0]
        for i in range(blob[n, 1], blob[n, 2]):
            inside = (j > 0) & (j < marks.shape[0] - 1) & (i > 0) & (i < marks.shape[1] - 1)
            if inside and marks[j - 1, i] & marks[j + 1, i] & marks[j, i - 1] & marks[j, i + 1] & CHANGED:
                seen, known = _relative_detail(planes, j, i), _relative_detail(expected, j, i)
                area += 1
                relit += marks[j, i] & (SHADED | DARK | LIT) > 0
                common += seen * known
                seen_energy += seen * seen
                known_energy += known * known
    significant = area * common * common > _GROUND_SIGMAS * _GROUND_SIGMAS * seen_energy * known_energy
    return significant & (common > _GROUND_SHARE * known_energy) & (relit > _SHADOW_SHARE * area)


@inner_kernel
def _relative_detail(planes: Array, j: int, i: int) -> float:
    """A pixel's luma against its four neighbours', in a measure that a change of light leaves alone."""
    around = (
        np.float64(planes[0, j - 1, i]) + planes[0, j + 1, i] + planes[0, j, i - 1] + planes[0, j, i + 1]
    ) / 4
    detail = (planes[0, j, i] - around) / _above_black(around)
    return float(
        -_MOST_DETAIL if detail < -_MOST_DETAIL else detail if detail < _MOST_DETAIL else _MOST_DETAIL
    )
