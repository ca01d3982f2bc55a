"""Helpers for kernels that judge each connected patch of pixels."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel

SMALLEST_BLOB = 12  # pixels
RIM_OFFSETS = ((-2, 0), (2, 0), (0, -2), (0, 2))  # pixels, across a blob's outline


@kernel
def beside(plane: Array, j: int, i: int, offset: tuple[int, int]) -> tuple[int, int]:
    return min(max(j + offset[0], 0), plane.shape[0] - 1), min(max(i + offset[1], 0), plane.shape[1] - 1)


@kernel
def chosen(labels: Array, wanted: Array) -> Array:
    mask = np.zeros(labels.shape, np.uint8)
    for j in range(labels.shape[0]):
        for i in range(labels.shape[1]):
            if labels[j, i]:
                mask[j, i] = wanted[labels[j, i]]
    return mask
