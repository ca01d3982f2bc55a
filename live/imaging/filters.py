"""Filters for small float maps, on which OpenCV's take longer to set up than to run."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel

_RUN = 1024  # places matched at a time, so that what they read stays in the nearest cache


def box_blur(plane: Array, width: int, height: int) -> Array:
    """As `cv2.blur`, for a box that is no larger than the plane."""
    out = np.empty(plane.shape, np.float32)
    _box_blur(plane, width, height, out)
    return out


def squared_differences(scene: Array, template: Array) -> Array:
    """Their sum over three planes, for each place of the template's corner at which it fits the scene."""
    (_, height, width), (_, rows, columns) = scene.shape, template.shape
    sums = np.zeros((height - rows + 1, width), np.float32)
    _squared_differences(scene.reshape(3, -1), width, template, sums.ravel()[: sums.size - columns + 1])
    return sums[:, : width - columns + 1].copy()


@kernel
def _box_blur(plane: Array, width: int, height: int, out: Array) -> None:
    rows, columns = plane.shape
    left, above, gain = np.uint32(width // 2), height // 2, np.float32(1 / (width * height))
    sums = np.empty(columns + width, np.float32)  # of each column, with mirrored ones either side
    for i in range(sums.size):
        sums[i] = 0
    for j in range(1 - height, rows):
        entering, leaving = (
            _mirrored(j - above + height - 1, rows),
            _mirrored(j - above - 1, rows) if j > 0 else 0,
        )
        dropped = np.float32(j > 0)
        for i in range(columns):
            sums[left + i] += plane[entering, i] - dropped * plane[leaving, i]
        if j < 0:
            continue
        total = np.float32(0)
        for i in range(width - 1):
            at = i if i < width // 2 else columns + i
            sums[at] = sums[left + _mirrored(at - width // 2, columns)]
            total += sums[i]
        for i in range(columns):
            out[j, i] = gain * (total + sums[np.uint32(width - 1) + i])
            total += sums[np.uint32(width - 1) + i] - sums[i]


@inner_kernel
def _mirrored(index: int, length: int) -> int:
    return abs(index) if index < length else 2 * length - 2 - index


@kernel
def _squared_differences(scene: Array, width: int, template: Array, sums: Array) -> None:
    """The scene's rows are end to end, which makes long loops at the cost of some places that wrap round."""
    for start in range(0, sums.size, _RUN):
        count, first = min(_RUN, sums.size - start), np.uint32(start)
        for j in range(template.shape[1]):
            for i in range(template.shape[2]):
                y, u, v = template[0, j, i], template[1, j, i], template[2, j, i]
                at = np.uint32(start + j * width + i)
                for n in range(count):
                    a, b, c = scene[0, at + n] - y, scene[1, at + n] - u, scene[2, at + n] - v
                    sums[first + n] += a * a + b * b + c * c
