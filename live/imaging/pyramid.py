"""Builds a picture's pyramid."""

from collections.abc import Sequence

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel


def fill_pyramid(planes: Sequence[Array], buffer: Array, layout: Array) -> None:
    """`layout` has a row of `[start in buffer, rows, columns]` for each plane of each level."""
    for channel, plane in enumerate(planes):
        if plane.strides[1] != 1 or plane.strides[0] < 0:
            plane = np.ascontiguousarray(plane)
        _fill(_as_run(plane), plane.strides[0], buffer, layout, channel)


def _as_run(plane: Array) -> Array:
    """As one run of bytes, padding and all, so that the kernel knows each row to be contiguous."""
    length = plane.strides[0] * (len(plane) - 1) + plane.shape[1]
    run = plane.ravel() if plane.flags.c_contiguous else np.lib.stride_tricks.as_strided(plane, [length], [1])
    run.flags.writeable = False  # so that one compiled kernel serves every source
    return run


@kernel
def _fill(source: Array, pitch: int, buffer: Array, layout: Array, channel: int) -> None:
    """Copies each row, and shrinks it through all the levels while it is still in the cache."""
    start, rows, columns = layout[channel, 0], layout[channel, 1], layout[channel, 2]
    for j in range(rows):
        row, copy = source[j * pitch :], buffer[start + j * columns :]
        for i in range(columns):
            copy[i] = row[i]
        finer, line = channel, j
        while line % 2 and finer + 3 < len(layout):
            width, half = layout[finer, 2], layout[finer + 3, 2]
            upper = buffer[layout[finer, 0] + (line - 1) * width :]
            finer, line = finer + 3, line // 2
            _halve(
                upper[: 2 * half], upper[width : width + 2 * half], buffer[layout[finer, 0] + line * half :]
            )


@kernel
def _halve(upper: Array, lower: Array, out: Array) -> None:
    above, below = upper.view(np.uint16), lower.view(np.uint16)
    for i in range(above.size):  # two pixels to a word, which vectorises with no shuffling
        a, b = above[i], below[i]
        out[i] = np.uint16((a & 255) + (a >> 8) + (b & 255) + (b >> 8) + 2) >> 2
