"""Builds a picture's pyramid."""

from collections.abc import Sequence

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel


def fill_pyramid(planes: Sequence[Array], buffer: Array, layout: Array) -> None:
    """`layout` has a row of `[start in buffer, rows, columns]` for each plane of each level."""
    for plane, (start, rows, columns) in zip(planes, layout[:3].tolist()):
        buffer[start : start + rows * columns].reshape(rows, columns)[:] = plane
    _shrink(buffer, layout)


@kernel
def _shrink(buffer: Array, layout: Array) -> None:
    for plane in range(3, len(layout)):
        finer, width = layout[plane - 3, 0], layout[plane - 3, 2]
        start, rows, columns = layout[plane, 0], layout[plane, 1], layout[plane, 2]
        for j in range(rows):
            _halve(buffer, finer + 2 * j * width, width, buffer, start + j * columns, columns)


@inner_kernel
def _halve(source: Array, start: int, pitch: int, out: Array, at: int, columns: int) -> None:
    """Two rows into one. It is vectorised only with unsigned indices, and `out` as an array of its own."""
    one, two = np.uint64(1), np.uint16(2)
    for i in range(columns):
        upper, lower = np.uint64(start + 2 * i), np.uint64(start + pitch + 2 * i)
        above = np.uint16(source[upper]) + np.uint16(source[upper + one])
        below = np.uint16(source[lower]) + np.uint16(source[lower + one])
        out[np.uint64(at + i)] = np.uint16(above + below + two) >> two
