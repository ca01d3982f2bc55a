"""Reads a picture's planes from inside kernels. Outside the frame, its edge repeats."""

import math

import numpy as np

from live.imaging.geometry import Array, Box, Pair
from live.imaging.jit import inner_kernel, kernel
from live.imaging.picture import Picture, Planes

COLOUR_BINS = 16 * 16 * 16
_CHROMA_BINS = np.clip((np.arange(256) - 72) // 7, 0, 15)  # fine over the range that real colours take
_LEVEL_STEP_RATIO = 1.3  # how much coarser than the samples the pyramid level may be
_UNSTRETCHED = np.ones((1, 2))


@kernel
def bilinear(plane: Array, x: float, y: float) -> float:
    x, y = _clamped(x, plane.shape[1]), _clamped(y, plane.shape[0])
    i, j = np.uint32(x), np.uint32(y)
    a, b = x - i, y - j
    upper = (1 - a) * plane[j, i] + a * plane[j, i + 1]
    return (1 - b) * upper + b * ((1 - a) * plane[j + 1, i] + a * plane[j + 1, i + 1])


@inner_kernel
def index_at(place: float, length: int) -> int:
    return min(max(int(place), 0), length - 1)


@inner_kernel
def nearest(plane: Array, x: float, y: float) -> int:
    return int(plane[index_at(y, plane.shape[0]), index_at(x, plane.shape[1])])


@inner_kernel
def colour_bin(y: int, u: int, v: int) -> int:
    return (y >> 4) * 256 + _CHROMA_BINS[np.uint8(u)] * 16 + _CHROMA_BINS[np.uint8(v)]


@inner_kernel
def colour_bin_at(planes: Planes, x: float, y: float) -> int:
    return colour_bin(
        nearest(planes[0], x, y), nearest(planes[1], x / 2, y / 2), nearest(planes[2], x / 2, y / 2)
    )


def resample(plane: Array, x: float, y: float, step_x: float, step_y: float, out: Array) -> None:
    """Fills `out` with a grid of bilinear samples that is centred on (x, y)."""
    _resample(plane, x, y, step_x, step_y, _UNSTRETCHED, out)


def window(
    picture: Picture,
    middle: Box,
    step: Box,
    shape: tuple[int, int],
    channel: int = 0,
    stretches: Array = _UNSTRETCHED,
) -> Array:
    """One plane's samples round `middle`, `step` source pixels apart, from a level that does not alias.

    Given rows of `stretches`, the factors of `step`, it gives a window for each, side by side.
    """
    out = np.empty((shape[0], shape[1] * len(stretches)), np.float32)
    planes, grid = _grid(picture, middle, step, channel > 0)
    _resample(planes[channel], *grid, stretches, out)
    return out


def colour_window(picture: Picture, middle: Box, step: Box, shape: tuple[int, int]) -> Array:
    """The windows of Y, U and V."""
    out = np.empty((3, *shape), np.float32)
    planes, grid = _grid(picture, middle, step, False)
    _resample(planes[0], *grid, _UNSTRETCHED, out[0])
    planes, grid = _grid(picture, middle, step, True)
    _resample(planes[1], *grid, _UNSTRETCHED, out[1])
    _resample(planes[2], *grid, _UNSTRETCHED, out[2])
    return out


def _grid(
    picture: Picture, middle: Box, step: Box, halved: bool
) -> tuple[Planes, tuple[float, float, float, float]]:
    level = picture.level_for(_LEVEL_STEP_RATIO * math.sqrt(step[0] * step[1]) / 2**halved)
    scale = 0.5 ** (level + halved)
    return picture.levels[level], (middle[0] * scale, middle[1] * scale, step[0] * scale, step[1] * scale)


@kernel
def _resample(
    plane: Array, x: float, y: float, step_x: float, step_y: float, stretches: Array, out: Array
) -> None:
    """Two rows are blended first, which vectorises, and then the columns are picked from the blend."""
    rows, columns = out.shape[0], out.shape[1] // stretches.shape[0]
    lefts, shares = np.empty(columns, np.uint32), np.empty(columns, np.float32)
    blend = np.empty(plane.shape[1], np.float32)
    for n in range(stretches.shape[0]):
        for i in range(columns):
            at = _clamped(x + (i + 0.5 - columns / 2) * step_x * stretches[n, 0], plane.shape[1])
            lefts[i], shares[i] = np.int32(at), at - np.int32(at)
        first, start = lefts[0], np.uint32(n * columns)
        for j in range(rows):
            at = _clamped(y + (j + 0.5 - rows / 2) * step_y * stretches[n, 1], plane.shape[0])
            top, down = np.uint32(at), np.float32(at - np.uint32(at))
            for i in range(first, lefts[columns - 1] + 2):
                upper = np.float32(plane[top, i])
                blend[i] = upper + down * (np.float32(plane[top + 1, i]) - upper)
            for i in range(columns):
                left = blend[lefts[i]]
                out[j, start + i] = left + shares[i] * (blend[lefts[i] + 1] - left)


@inner_kernel
def _clamped(place: float, length: int) -> float:
    """As a fractional index, whose next is in range too."""
    place = place - 0.5 if place > 0.5 else 0.0
    return place if place < length - 1.001 else length - 1.001


def look_up(surface: Array, points: Array, scale: Pair = (1.0, 1.0), shift: Pair = (0.0, 0.0)) -> Array:
    """Bilinear values at rows that begin with x and y, which are first scaled and then shifted."""
    values = np.empty(len(points))
    _look_up(surface, points, *scale, *shift, values)
    return values


@kernel
def _look_up(
    surface: Array, points: Array, scale_x: float, scale_y: float, x: float, y: float, values: Array
) -> None:
    for n in range(values.size):
        values[n] = bilinear(surface, scale_x * points[n, 0] + x, scale_y * points[n, 1] + y)


def peak(surface: Array) -> tuple[float, float, float]:
    """The highest point's x, y and value, between samples by a parabola."""
    (rows, columns), at = surface.shape, surface.item
    j, i = divmod(int(surface.argmax()), columns)
    x, y, top = i + 0.5, j + 0.5, at(j, i)
    if 0 < i < columns - 1:
        x += _vertex(at(j, i - 1), top, at(j, i + 1))
    if 0 < j < rows - 1:
        y += _vertex(at(j - 1, i), top, at(j + 1, i))
    return x, y, top


@kernel
def runner_up(surface: Array, x: float, y: float, reach: int) -> float:
    """The highest value that is more than `reach` samples from (x, y) either way, or 0."""
    top = np.float32(0)
    for j in range(surface.shape[0]):
        far = abs(j + 0.5 - y) > reach
        for i in range(surface.shape[1]):
            if surface[j, i] > top and (far or abs(i + 0.5 - x) > reach):
                top = surface[j, i]
    return float(top)


def _vertex(before: float, top: float, after: float) -> float:
    return 0.5 * (after - before) / (2 * top - before - after + 1e-12)
