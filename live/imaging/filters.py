"""Filters for small float maps, on which OpenCV's take longer to set up than these take to run."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel

_RUN = 1024  # places matched at a time, so that what they read stays in the nearest cache


def box_blur(plane: Array, width: int, height: int) -> Array:
    """As `cv2.blur`, for a box that is no larger than the plane."""
    out = np.zeros(plane.shape, np.float32)
    add_box_blur(plane, width, height, 1.0, out)
    return out


def squared_differences(scene: Array, template: Array) -> Array:
    """Their sum over three planes, for each place of the template's corner at which it fits the scene."""
    (_, height, width), (_, rows, columns) = scene.shape, template.shape
    sums = np.zeros((height - rows + 1, width), np.float32)
    _squared_differences(scene.reshape(3, -1), width, template, sums.ravel()[: sums.size - columns + 1])
    return sums[:, : width - columns + 1].copy()


@kernel
def add_box_blur(plane: Array, width: int, height: int, weight: float, out: Array) -> None:
    """By running sums, down and then across. Each runs all its lines together, so none waits on itself."""
    rows, columns = plane.shape
    sums, running = np.zeros((rows, columns), np.float32), np.zeros((1, columns), np.float32)
    for j in range(1 - height, rows):
        entering, leaving, full = _ends(j, height, rows)
        for i in range(columns):
            running[0, i] += plane[entering, i] - full * plane[leaving, i]
            sums[max(j, 0), i] = running[0, i]
    running, gain = np.zeros((1, rows), np.float32), np.float32(weight / (width * height))
    for i in range(1 - width, columns):
        entering, leaving, full = _ends(i, width, columns)
        share, column = gain * np.float32(i >= 0), np.uint32(max(i, 0))
        for j in range(rows):
            running[0, j] += sums[j, entering] - full * sums[j, leaving]
            out[j, column] += share * running[0, j]


@inner_kernel
def _ends(at: int, side: int, length: int) -> tuple[np.uint32, np.uint32, np.float32]:
    """What enters and leaves a box that moves to `at`, mirrored at the edges; and 0 while it is filling."""
    entering, leaving = abs(at - side // 2 + side - 1), abs(at - side // 2 - 1) if at > 0 else 0
    entering = entering if entering < length else 2 * length - 2 - entering
    return np.uint32(entering), np.uint32(leaving), np.float32(at > 0)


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
