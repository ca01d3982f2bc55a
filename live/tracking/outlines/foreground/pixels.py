"""Operations on the images of a window."""

from functools import lru_cache

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel

_FAR = 1000  # pixels; the distance to an empty mask
_CHROMA_WEIGHT = 4  # of squared differences, against luma


def blurred(image: Array, side: int) -> Array:
    return cv2.blur(image, (side, side))


def grown(mask: Array, side: int) -> Array:
    return _morphed(mask, cv2.MORPH_DILATE, side)


def opened(mask: Array, side: int) -> Array:
    """Without whatever is thinner than `side`."""
    return _morphed(mask, cv2.MORPH_OPEN, side)


def closed(mask: Array, side: int) -> Array:
    """Without gaps narrower than `side`."""
    return _morphed(mask, cv2.MORPH_CLOSE, side)


def edge(mask: Array) -> Array:
    return _morphed(mask, cv2.MORPH_GRADIENT, 3)


def _morphed(mask: Array, operation: int, side: int) -> Array:
    return cv2.morphologyEx(mask, operation, np.ones((side, side), np.uint8))


def mask_overlap(first: Array, second: Array) -> float:
    return cv2.countNonZero(first & second) / max(cv2.countNonZero(first | second), 1)


def distance_to(mask: Array, most: float = _FAR) -> Array:
    return np.minimum(cv2.distanceTransform(1 - mask, cv2.DIST_L2, 3), most)


@lru_cache(maxsize=2)
def coordinates(shape: tuple[int, int]) -> Array:
    """Each pixel's column and row. It is shared, so must not be written to."""
    return cv2.merge(list(np.indices(shape, np.float32))[::-1])


class OpticalFlow:
    def __init__(self, finest_level: int, stride: int) -> None:
        self._solver = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._solver.setFinestScale(finest_level)
        self._solver.setPatchStride(stride)

    def __call__(self, now: Array, before: Array) -> Array:
        """Where each pixel of one brightness image was in the other, relative to where it is."""
        return self._solver.calc(now.astype(np.uint8), before.astype(np.uint8), None)  # type: ignore[call-overload]


@kernel
def colour_distances(first: Array, second: Array) -> Array:
    """Between the first three channels of two images, in grey levels."""
    out: Array = np.empty(first.shape[:2], np.float32)
    for j in range(out.shape[0]):
        for i in range(out.shape[1]):
            y = first[j, i, 0] - second[j, i, 0]
            u, v = first[j, i, 1] - second[j, i, 1], first[j, i, 2] - second[j, i, 2]
            out[j, i] = np.sqrt(y * y + np.float32(_CHROMA_WEIGHT) * (u * u + v * v))
    return out


def smoothed_within_edges(values: Array, colours: Array, reach: float, contrast: float) -> Array:
    """Spreads values over about `reach` pixels, but not across a step of `contrast` grey levels.

    This is the recursive domain transform of Gastal and Oliveira.
    """
    steps = (colour_distances(colours, np.roll(colours, -1, axis)) for axis in (1, 0))
    across, down = (cv2.exp(-1 / reach - step / contrast) for step in steps)
    across = cv2.transpose(across)
    out: Array = values.astype(np.float32)
    for _ in range(2):
        out = cv2.transpose(_spread_down(cv2.transpose(out), across))
        out = _spread_down(out, down)
    return out


@kernel
def _spread_down(values: Array, links: Array) -> Array:
    """Down each column and back up, in place. `links` are the shares that pass to the next row."""
    height, width = values.shape
    for j in range(1, height):
        for i in range(width):
            values[j, i] += links[j - 1, i] * (values[j - 1, i] - values[j, i])
    for j in range(height - 2, -1, -1):
        for i in range(width):
            values[j, i] += links[j, i] * (values[j + 1, i] - values[j, i])
    return values
