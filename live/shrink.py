"""Builds a picture's pyramid."""

import numpy as np

from live.geometry import Array
from live.jit import kernel


@kernel
def shrink(buffer: Array, planes: Array) -> None:
    """Makes each plane after the first three from the one three before it, by averaging 2×2 pixels.

    `planes` has rows of `[start in buffer, rows, columns]`.
    """
    for n in range(3, len(planes)):
        source, pitch = planes[n - 3, 0], planes[n - 3, 2]
        start, rows, columns = planes[n, 0], planes[n, 1], planes[n, 2]
        for j in range(rows):
            upper = buffer[source + 2 * j * pitch :][: 2 * columns].view(np.uint16)
            lower = buffer[source + (2 * j + 1) * pitch :][: 2 * columns].view(np.uint16)
            out = buffer[start + j * columns :]
            for i in range(columns):  # two pixels to a word, which vectorises with no shuffling
                a, b = upper[i], lower[i]
                out[i] = np.uint16((a & 255) + (a >> 8) + (b & 255) + (b >> 8) + 2) >> 2
