"""Faint things: no one pixel differs enough from the background, but a lasting patch with an outline does."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel
from live.motion.background.marks import CHANGED, RESTLESS, STIRRED, TEXTURED
from live.motion.background.patches import bounds, columns, find_patches, within
from live.motion.background.samples import ZERO

_POOL = (3, 3)  # pixels that are averaged
_SQUARE = np.ones((3, 3), np.uint8)
_STRIDE = 7  # between the pixels that tell the scene's noise
# What a pooled departure must pass: this share of its pixel's radius, and this many times the usual one.
_LEAST_RADIUS_SHARE, _USUAL_TIMES = 0.27, 4.0
_LEAST_AREA = 40  # pixels
_LASTING_SECONDS, _LASTING_SHARE = 0.15, 0.4  # a streak of rain is gone sooner
_TICK_SECONDS = 0.01
_MOST_RESTLESS_SHARE = 0.3
_LEAST_STEP_SHARE = 0.6  # of its contrast, across its outline; light fades away more gently
_SIDES = ((-1, 0), (1, 0), (0, -1), (0, 1))
# Near something bold of another shade, what is faint is its shadow or its reflection.
_BOLD_RADII, _MOST_BOLD_SHARE = 2, 0.05


class Faint:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.mask: Array | None = None
        """Of the last frame's faint things."""
        self._lasted: Array = np.zeros(shape, np.uint8)
        """In ticks, how long each pixel has stood out."""

    def mark(
        self, marks: Array, luma: Array, departures: Array, radii: Array, seconds: float, is_steady: bool
    ) -> None:
        """Marks them as changed, if all `is_steady`: camera and light. `departures` and `radii` are luma."""
        pooled = cv2.blur(departures, _POOL)
        contrast, some = cv2.absdiff(pooled, np.array([ZERO], float)), np.s_[::_STRIDE, ::_STRIDE]
        usual = np.minimum(contrast[some] / np.maximum(radii[some], 1), _LEAST_RADIUS_SHARE).mean()
        least = cv2.convertScaleAbs(radii, alpha=max(_LEAST_RADIUS_SHARE, _USUAL_TIMES * usual))
        patches = cv2.morphologyEx((contrast >= least).view(np.uint8), cv2.MORPH_OPEN, _SQUARE)
        lasted, mask = self._lasted, np.zeros_like(marks)
        ticks = np.array([math.ceil(seconds / _TICK_SECONDS)], float)
        self._lasted = cv2.add(lasted, ticks) * (patches * is_steady)
        marks |= (patches & ~marks) * np.uint8(STIRRED)
        found = _keep_things(*find_patches(patches), patches, lasted, luma, pooled, radii, marks, mask)
        self.mask = mask if found else None


@kernel
def _keep_things(
    runs: Array,
    starts: Array,
    patches: Array,
    lasted: Array,
    luma: Array,
    pooled: Array,
    radii: Array,
    marks: Array,
    faint: Array,
) -> bool:
    found = False
    for index in range(len(starts) - 1):
        patch = runs[starts[index] : starts[index + 1]]
        area = lasting = restless = weak = weak_luma = 0
        for n in range(len(patch)):
            j = np.uint64(patch[n, 0])
            for i in columns(patch, n):
                area, restless = area + 1, restless + (marks[j, i] & RESTLESS > 0)
                lasting += lasted[j, i] * _TICK_SECONDS >= _LASTING_SECONDS
                is_weak = not _is_bold(pooled[j, i], ZERO, radii[j, i])
                weak, weak_luma = weak + is_weak, weak_luma + is_weak * luma[j, i]
        if (
            weak >= _LEAST_AREA
            and lasting > _LASTING_SHARE * area
            and restless < _MOST_RESTLESS_SHARE * area
            and _has_outline(patch, patches, pooled, area)
            and _stands_alone(patch, luma, pooled, radii, weak_luma // weak, area)
        ):
            found = True
            for n in range(len(patch)):
                for i in columns(patch, n):
                    marks[patch[n, 0], i] |= CHANGED | TEXTURED
                    faint[patch[n, 0], i] = 1
    return found


@inner_kernel
def _is_bold(value: int, other: int, radius: int) -> bool:
    return bool(abs(np.int64(value) - other) > _BOLD_RADII * np.int64(radius))


@inner_kernel
def _has_outline(patch: Array, patches: Array, pooled: Array, area: int) -> bool:
    (height, width), contrast, rim, step = patches.shape, np.int64(0), 0, np.int64(0)
    for n in range(len(patch)):
        j = patch[n, 0]
        for i in range(patch[n, 1], patch[n, 2]):
            contrast += abs(np.int64(pooled[j, i]) - ZERO)
            for down, across in _SIDES:
                if not patches[within(j + down, height), within(i + across, width)]:
                    inner = pooled[within(j - 2 * down, height), within(i - 2 * across, width)]
                    outer = pooled[within(j + 2 * down, height), within(i + 2 * across, width)]
                    rim, step = rim + 1, step + abs(np.int64(inner) - np.int64(outer))
    return bool(step * area > _LEAST_STEP_SHARE * contrast * rim)


@inner_kernel
def _stands_alone(patch: Array, luma: Array, pooled: Array, radii: Array, shade: int, area: int) -> bool:
    left, top, width, height = bounds(patch)
    reach, bold = max(width, height), 0
    for j in range(max(top - reach, 0), min(top + height + reach, luma.shape[0])):
        for i in range(max(left - reach, 0), min(left + width + reach, luma.shape[1])):
            bold += _is_bold(pooled[j, i], ZERO, radii[j, i]) & _is_bold(luma[j, i], shade, radii[j, i])
    return bold < _MOST_BOLD_SHARE * area
