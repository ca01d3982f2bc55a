"""Boxes, polygons and 2×3 maps. Pixel (0, 0) covers [0, 1) × [0, 1)."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import ArrayLike

Array = np.ndarray
Box = Sequence[float] | Array
Pair = tuple[float, float]
"""A point, a shift or a size. For one of them, plain floats are several times quicker than an array."""


def identity() -> Array:
    return np.array([[1.0, 0, 0], [0, 1, 0]])


def similarity(turn: complex, shift: complex) -> Array:
    """The map `turn * point + shift`, of points as complex numbers."""
    return np.array([[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag]])


def compose(outer: Array, inner: Array) -> Array:
    """The map that applies `inner`, then `outer`."""
    both = outer[:, :2] @ inner
    both[:, 2] += outer[:, 2]
    return both


def invert(warp: Array) -> Array:
    (a, b, x), (c, d, y) = warp.tolist()
    return np.array([[d, -b, b * y - d * x], [-c, a, c * x - a * y]]) / (a * d - b * c)


def transform(warp: Array, points: ArrayLike) -> Array:
    return np.asarray(points, float) @ warp[:, :2].T + warp[:, 2]


def transform_point(warp: Array, point: Box) -> Pair:
    (a, b, x), (c, d, y) = warp.tolist()
    return a * point[0] + b * point[1] + x, c * point[0] + d * point[1] + y


def warp_image(
    image: Array, warp: Array, size: Sequence[int], interpolation: int = cv2.INTER_LINEAR
) -> Array:
    """The image moved by `warp`, with its edge repeated."""
    # OpenCV puts a pixel's centre at whole coordinates, and we put it at halves.
    matrix = np.array([[a, b, shift + (a + b) / 2 - 0.5] for a, b, shift in warp.tolist()])
    return cv2.warpAffine(image, matrix, size, flags=interpolation, borderMode=cv2.BORDER_REPLICATE)


def rescaled(warp: Array, factor: float) -> Array:
    """The same motion, in coordinates that are `factor` times as large."""
    return warp * (1, 1, factor)


def stretched(warp: Array, factor: float) -> Array:
    """The same motion, in coordinates whose x is `factor` times as large."""
    return warp * [[1, factor, factor], [1 / factor, 1, 1]]


def centre(box: Box) -> Array:
    return np.array([box[0] + box[2] / 2, box[1] + box[3] / 2])


def place(box: Box) -> Array:
    """Where a target stands: the middle of its box's lower edge."""
    return np.array([box[0] + box[2] / 2, box[1] + box[3]])


def box_at(middle: Box, size: Box) -> Array:
    return np.array([middle[0] - size[0] / 2, middle[1] - size[1] / 2, size[0], size[1]], float)


def resized(box: Box, old: Sequence[int], new: Sequence[int]) -> Array:
    """The same part of the scene, in a frame of another size."""
    return np.multiply(box, np.tile(np.divide(new, old), 2))


def corners(box: Box) -> Array:
    x, y, w, h = box
    return np.array([[x, y], [x + w, y], [x + w, y + h], [x, y + h]], float)


def bounds(points: Array) -> Array:
    low = points.min(axis=0)
    return np.concatenate([low, points.max(axis=0) - low])


def overlap(first: ArrayLike, second: ArrayLike) -> Array:
    """Intersection over union of boxes, broadcast over leading axes."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    sides = np.minimum(a[..., :2] + a[..., 2:], b[..., :2] + b[..., 2:]) - np.maximum(a[..., :2], b[..., :2])
    shared = np.maximum(sides, 0).prod(axis=-1)
    return shared / np.maximum(a[..., 2:].prod(axis=-1) + b[..., 2:].prod(axis=-1) - shared, 1e-12)


def ellipse_points(ellipse: Box, count: int = 24) -> Array:
    """Points round `[cx, cy, semi_major, semi_minor, degrees]`."""
    x, y, major, minor, degrees = ellipse
    turn = np.arange(count) * (2 * np.pi / count)
    rim = (major * np.cos(turn) + 1j * minor * np.sin(turn)) * np.exp(1j * np.radians(degrees))
    return np.column_stack([x + rim.real, y + rim.imag])
