"""Reads a picture's planes from inside kernels. Outside the frame, its edge repeats."""

import math

import numpy as np

from live.imaging.geometry import Array, Box
from live.imaging.jit import kernel
from live.imaging.picture import Picture, Planes

COLOUR_BINS = 16 * 16 * 16
_CHROMA_BINS = np.clip((np.arange(256) - 72) // 7, 0, 15)  # fine over the range that real colours take


@kernel
def bilinear(plane: Array, x: float, y: float) -> float:
    x, y = min(max(x - 0.5, 0.0), plane.shape[1] - 1.001), min(max(y - 0.5, 0.0), plane.shape[0] - 1.001)
    i, j = int(x), int(y)
    a, b = x - i, y - j
    upper = (1 - a) * plane[j, i] + a * plane[j, i + 1]
    return (1 - b) * upper + b * ((1 - a) * plane[j + 1, i] + a * plane[j + 1, i + 1])


@kernel
def index_at(place: float, length: int) -> int:
    return min(max(int(place), 0), length - 1)


@kernel
def nearest(plane: Array, x: float, y: float) -> int:
    return int(plane[index_at(y, plane.shape[0]), index_at(x, plane.shape[1])])


@kernel
def colour_bin(y: int, u: int, v: int) -> int:
    return (y >> 4) * 256 + _CHROMA_BINS[np.uint8(u)] * 16 + _CHROMA_BINS[np.uint8(v)]


@kernel
def colour_bin_at(planes: Planes, x: float, y: float) -> int:
    return colour_bin(
        nearest(planes[0], x, y), nearest(planes[1], x / 2, y / 2), nearest(planes[2], x / 2, y / 2)
    )


@kernel
def resample(plane: Array, x: float, y: float, step_x: float, step_y: float, out: Array) -> None:
    """Fills `out` with a grid of bilinear samples that is centred on (x, y)."""
    rows, columns = out.shape
    lefts, shares = np.empty(columns, np.uint32), np.empty(columns, np.float32)
    for i in range(columns):
        at = min(max(x + (i + 0.5 - columns / 2) * step_x - 0.5, 0.0), plane.shape[1] - 1.001)
        lefts[i], shares[i] = int(at), at - int(at)
    for j in range(rows):
        at = min(max(y + (j + 0.5 - rows / 2) * step_y - 0.5, 0.0), plane.shape[0] - 1.001)
        upper, lower, down = plane[int(at)], plane[int(at) + 1], np.float32(at - int(at))
        for i in range(columns):
            left, right = lefts[i], lefts[i] + np.uint32(1)
            high = np.float32(upper[left]) + shares[i] * (np.float32(upper[right]) - np.float32(upper[left]))
            low = np.float32(lower[left]) + shares[i] * (np.float32(lower[right]) - np.float32(lower[left]))
            out[j, i] = high + down * (low - high)


def window(picture: Picture, middle: Box, step: Box, shape: tuple[int, int], channel: int = 0) -> Array:
    """One plane's samples round `middle`, `step` source pixels apart, from a level that does not alias."""
    halved = channel > 0
    level = picture.level_for(1.3 * math.sqrt(step[0] * step[1]) / 2**halved)
    scale, out = 0.5 ** (level + halved), np.empty(shape, np.float32)
    x, y, step_x, step_y = middle[0] * scale, middle[1] * scale, step[0] * scale, step[1] * scale
    resample(picture.levels[level][channel], x, y, step_x, step_y, out)
    return out


@kernel
def look_up(surface: Array, points: Array) -> Array:
    """Bilinear values at `[x, y]` rows."""
    values = np.empty(len(points))
    for n in range(len(points)):
        values[n] = bilinear(surface, points[n, 0], points[n, 1])
    return values


@kernel
def peak(surface: Array) -> tuple[float, float, float]:
    """The highest point's x, y and value, between samples by a parabola."""
    j, i = divmod(np.argmax(surface), surface.shape[1])
    x, y, top = i + 0.5, j + 0.5, surface[j, i]
    if 0 < i < surface.shape[1] - 1:
        x += _vertex(surface[j, i - 1], top, surface[j, i + 1])
    if 0 < j < surface.shape[0] - 1:
        y += _vertex(surface[j - 1, i], top, surface[j + 1, i])
    return x, y, float(top)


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


@kernel
def _vertex(before: float, top: float, after: float) -> float:
    return 0.5 * (after - before) / (2 * top - before - after + 1e-12)
