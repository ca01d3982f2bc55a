"""Reads a picture's planes from inside kernels. Outside the frame, its edge repeats."""

from live.geometry import Array
from live.jit import kernel
from live.picture import Planes

COLOUR_BINS = 8 * 16 * 16


@kernel
def bilinear(plane: Array, x: float, y: float) -> float:
    x, y = min(max(x - 0.5, 0.0), plane.shape[1] - 1.001), min(max(y - 0.5, 0.0), plane.shape[0] - 1.001)
    i, j = int(x), int(y)
    a, b = x - i, y - j
    upper = (1 - a) * plane[j, i] + a * plane[j, i + 1]
    return (1 - b) * upper + b * ((1 - a) * plane[j + 1, i] + a * plane[j + 1, i + 1])


@kernel
def nearest(plane: Array, x: float, y: float) -> int:
    return int(plane[min(max(int(y), 0), plane.shape[0] - 1), min(max(int(x), 0), plane.shape[1] - 1)])


@kernel
def colour_bin(y: int, u: int, v: int) -> int:
    """Chroma is binned finely over the range that real colours take, and brightness coarsely."""
    return (y >> 5) * 256 + min(max((u - 72) // 7, 0), 15) * 16 + min(max((v - 72) // 7, 0), 15)


@kernel
def colour_bin_at(planes: Planes, x: float, y: float) -> int:
    return colour_bin(
        nearest(planes[0], x, y), nearest(planes[1], x / 2, y / 2), nearest(planes[2], x / 2, y / 2)
    )
