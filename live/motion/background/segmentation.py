"""From changed pixels to things: shadows, specks, patches of light and ghosts are left out."""

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.marks import CHANGED, DARK, MOVING, SHADED, TEXTURED

SMALLEST_BLOB = 12  # pixels
_SQUARE = np.ones((3, 3), np.uint8)
_OPENING = np.ones((5, 1), np.uint8)
_SHADOW_RIM = np.ones((5, 5), np.uint8)  # a hard shadow's outline changes the detail this far in
_DARK_FLATNESS, _SHADE_FLATNESS = 1.5, 0.5
_BRIDGED_PIXELS = 15
_LEAST_SHARP_SHARE = 0.1  # of a blob's outline
_GHOST_EDGE_RATIO = 1.5  # how much stronger a ghost's outline is in the reference than in the frame
_GHOST_MOVING_SHARE = 0.1  # of its pixels, at most
_SETTLED_SECONDS, _SETTLED_SHARE = 1.5, 0.8
_EDGE_OFFSETS = ((-2, 0), (2, 0), (0, -2), (0, 2))  # pixels, across a blob's outline


def segment(marks: Array, rested_seconds: Array, planes: Array, expected: Array) -> tuple[Array, Array]:
    """Masks of the things, and of the ghosts, which are where something stood in the reference."""
    changed = marks & CHANGED
    solid = _without_shadows(marks, changed)
    # Opening removes noise and tape, but not legs; growing it back by a pixel restores the soft edge.
    grown = cv2.dilate(cv2.morphologyEx(solid, cv2.MORPH_OPEN, _OPENING), _SQUARE)
    count, labels = cv2.connectedComponents(grown)
    return _sort_blobs(labels, count, solid, marks, rested_seconds, planes, expected)


def _without_shadows(marks: Array, changed: Array) -> Array:
    """Grey paint or cloth passes for shadow, but for its own detail, or for lying between parts that cannot."""
    detailed = cv2.erode(changed, _SHADOW_RIM) & (marks & TEXTURED > 0)
    sure = _sure(marks, detailed)
    between = cv2.morphologyEx(sure, cv2.MORPH_CLOSE, np.ones((_BRIDGED_PIXELS, 1), np.uint8))
    between = cv2.morphologyEx(between, cv2.MORPH_CLOSE, np.ones((1, _BRIDGED_PIXELS // 2), np.uint8))
    return between & changed


@kernel
def _sure(marks: Array, detailed: Array) -> Array:
    """Shadows lie on the ground, which is foreshortened, so they are wider than they are tall."""
    height, width = marks.shape
    sure, tall = np.empty_like(marks), np.zeros((height + 2, width), np.uint16)
    for j in range(height):
        for i in range(width):
            sure[j, i] = marks[j, i] & CHANGED
            tall[j + 1, i] = (tall[j, i] + 1) * sure[j, i]
    for j in range(height - 1, -1, -1):
        shady = 0
        for i in range(width):
            tall[j + 1, i] = max(tall[j + 1, i], tall[j + 2, i]) * sure[j, i]
            shady |= marks[j, i]
        if shady & (SHADED | DARK):
            start = 0
            for end in range(width + 1):
                if end == width or not marks[j, end] & (SHADED | DARK):
                    for i in range(start, end):
                        flatness = _DARK_FLATNESS if marks[j, i] & DARK else _SHADE_FLATNESS
                        sure[j, i] = detailed[j, i] or end - start < flatness * tall[j + 1, i]
                    start = end + 1
    return sure


@kernel
def _sort_blobs(
    labels: Array,
    count: int,
    solid: Array,
    marks: Array,
    rested_seconds: Array,
    planes: Array,
    expected: Array,
) -> tuple[Array, Array]:
    height, width = labels.shape
    area, moved, outline, sharp = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    edge_now, edge_before, settled = np.zeros(count), np.zeros(count), np.zeros(count)
    for j in range(height):
        for i in range(width):
            blob = labels[j, i]
            if blob > 0 and solid[j, i]:
                area[blob] += 1
                moved[blob] += marks[j, i] & MOVING > 0
                settled[blob] += rested_seconds[j, i] > _SETTLED_SECONDS
                sharp[blob] += marks[j, i] & TEXTURED > 0
                for down, across in _EDGE_OFFSETS:
                    y, x = min(max(j + down, 0), height - 1), min(max(i + across, 0), width - 1)
                    if not solid[y, x]:
                        outline[blob] += 0.5
                        for channel in range(3):
                            edge_now[blob] += abs(float(planes[channel, j, i]) - planes[channel, y, x])
                            edge_before[blob] += abs(expected[channel, j, i] - expected[channel, y, x])
    ghost = (edge_before > _GHOST_EDGE_RATIO * edge_now) & (moved < _GHOST_MOVING_SHARE * area)
    ghost |= (edge_before > edge_now) & (settled > _SETTLED_SHARE * area)
    real = ~ghost & (area >= SMALLEST_BLOB) & (sharp >= _LEAST_SHARP_SHARE * outline)
    things, ghosts = np.zeros_like(solid), np.zeros_like(solid)
    for j in range(height):
        for i in range(width):
            if labels[j, i]:
                things[j, i], ghosts[j, i] = solid[j, i] * real[labels[j, i]], ghost[labels[j, i]]
    return things, ghosts
