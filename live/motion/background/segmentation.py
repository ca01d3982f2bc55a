"""From changed pixels to things: shadows, specks, patches of light and ghosts are left out."""

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.lighting import BLACK
from live.motion.background.marks import CHANGED, DARK, LIT, SHADED, TEXTURED
from live.motion.background.reference import Reference
from live.motion.background.shadows import without_shadows

SMALLEST_BLOB = 12  # pixels
_SQUARE, _OPENING = np.ones((3, 3), np.uint8), np.ones((5, 1), np.uint8)
_RIM_OFFSETS = ((-2, 0), (2, 0), (0, -2), (0, 2))  # pixels, across a blob's outline
_LEAST_SHARP_SHARE = 0.1  # of a blob's rim; light has a soft outline

# A blob of shade is a shadow if it is even and not upright, or if it lies very flat.
_SHADOW_SHARE, _FLAT_SHADOW_SHARE = 0.9, 0.6  # of its pixels
_UPRIGHT_ASPECT, _FLAT_ASPECT = 1.3, 0.3  # height over width
_SHADOW_SPREAD = 0.12  # the deviation of its dimming within its rim, over the mean

_GROUND_SHARE, _GROUND_SIGMAS, _MOST_DETAIL = 0.6, 5.0, 0.1

_RESTED_SECONDS, _SETTLED_SECONDS = 0.15, 1.5
_GHOST_EDGE_RATIO = 1.5  # its outline in the reference over that in the frame; 1 once it has settled
_YOUNG_SECONDS, _WHOLE_SHARE = 4.0, 0.85
_GHOST_OPEN_SHARE = 0.5  # of its outline, which must face the background


def find_things(marks: Array, luma: Array, expected: Array) -> Array:
    solid = without_shadows(marks)
    # Opening removes noise and tape, but not legs; growing it back by a pixel restores the soft edge.
    count, labels = cv2.connectedComponents(
        cv2.dilate(cv2.morphologyEx(solid, cv2.MORPH_OPEN, _OPENING), _SQUARE)
    )
    real = _are_things(labels, count, solid, marks, luma, expected)
    return _chosen(labels, real & ~_show_ground(labels, count, marks, luma, expected)) & solid


def find_ghosts(marks: Array, reference: Reference, planes: Array, expected: Array) -> Array:
    """Where something stood in the reference: it rests, and its outline is there rather than in the frame."""
    rested = marks & CHANGED & (reference.rested_seconds > _RESTED_SECONDS)
    if cv2.countNonZero(rested) < SMALLEST_BLOB:
        return np.zeros_like(marks)
    count, labels = cv2.connectedComponents(rested)
    return _ghosts(
        labels, count, marks, reference.rested_seconds, reference.matched_seconds, planes, expected
    )


@kernel
def _beside(plane: Array, j: int, i: int, offset: tuple[int, int]) -> tuple[int, int]:
    return min(max(j + offset[0], 0), plane.shape[0] - 1), min(max(i + offset[1], 0), plane.shape[1] - 1)


@kernel
def _are_things(labels: Array, count: int, solid: Array, marks: Array, luma: Array, expected: Array) -> Array:
    area, shade, rim, sharp, tops, sides, lights, squares = np.zeros((8, count))
    for j in range(labels.shape[0]):
        for i in range(labels.shape[1]):
            if solid[j, i]:
                blob, inner = labels[j, i], True
                for offset in _RIM_OFFSETS:
                    if not marks[_beside(marks, j, i, offset)] & CHANGED:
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
            if blob:
                if marks[j - 1, i] & marks[j + 1, i] & marks[j, i - 1] & marks[j, i + 1] & CHANGED:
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


@kernel
def _ghosts(
    labels: Array, count: int, marks: Array, rested: Array, matched: Array, planes: Array, expected: Array
) -> Array:
    area, seconds, young, outline, exposed, edge_now, edge_before = np.zeros((7, count))
    for j in range(labels.shape[0]):
        for i in range(labels.shape[1]):
            if labels[j, i]:
                blob = labels[j, i]
                area[blob] += 1
                young[blob] += matched[j, i] < _YOUNG_SECONDS
                seconds[blob] += rested[j, i]
                for offset in _RIM_OFFSETS:
                    y, x = _beside(marks, j, i, offset)
                    outline[blob] += not labels[y, x]
                    if not marks[y, x] & CHANGED:
                        exposed[blob] += 1
                        for channel in range(3):
                            edge_now[blob] += abs(float(planes[channel, j, i]) - planes[channel, y, x])
                            edge_before[blob] += abs(expected[channel, j, i] - expected[channel, y, x])
    whole = exposed > _WHOLE_SHARE * outline
    asked = whole | ((exposed > _GHOST_OPEN_SHARE * outline) & (young > area / 2))
    ratio = np.where(whole & (seconds > _SETTLED_SECONDS * area), 1.0, _GHOST_EDGE_RATIO)
    ghost = asked & (edge_before > ratio * edge_now) & (area >= SMALLEST_BLOB)
    return _chosen(labels, ghost)


@kernel
def _chosen(labels: Array, wanted: Array) -> Array:
    mask = np.zeros(labels.shape, np.uint8)
    for j in range(labels.shape[0]):
        for i in range(labels.shape[1]):
            if labels[j, i]:
                mask[j, i] = wanted[labels[j, i]]
    return mask
