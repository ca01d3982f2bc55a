"""A YUV 4:2:0 frame with its pyramid, in one buffer so that it is shrunk once and shared whole."""

import math
from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from live import limits
from live.errors import InputError
from live.geometry import Array

Planes = tuple[Array, Array, Array]

_COARSEST_SIDE = 24
_OVERVIEW_PIXELS = 150_000


@cache
def _layout(width: int, height: int) -> list[list[tuple[int, int, tuple[int, int]]]]:
    """Start, end and shape of each level's planes. Level 0 comes first, and is plain I420."""
    levels, end = [], 0
    shapes = [(height, width), *[((height + 1) // 2, (width + 1) // 2)] * 2]
    while True:
        planes = []
        for rows, columns in shapes:
            planes.append((end, end + rows * columns, (rows, columns)))
            end += rows * columns
        levels.append(planes)
        shapes = [(rows // 2, columns // 2) for rows, columns in shapes]
        if min(shapes[0]) < _COARSEST_SIDE:
            return levels


def buffer_size(width: int, height: int) -> int:
    return _layout(width, height)[-1][-1][1]


def check_size(width: int, height: int) -> None:
    sides_fit = min(width, height) >= limits.MIN_FRAME_SIDE and max(width, height) <= limits.MAX_FRAME_SIDE
    if not sides_fit or width * height > limits.MAX_FRAME_PIXELS:
        raise InputError(
            f"A frame of {width}x{height} is outside the limits: sides of {limits.MIN_FRAME_SIDE} to "
            f"{limits.MAX_FRAME_SIDE} pixels, and no more pixels than 7680x4320."
        )


class Picture:
    """`levels[k]` holds the Y, U and V planes at 1 / 2**k of the source size, in video range."""

    def __init__(self, width: int, height: int, buffer: Array | None = None) -> None:
        self.width, self.height = width, height
        self.buffer = np.empty(buffer_size(width, height), np.uint8) if buffer is None else buffer
        self.levels: list[Planes] = []
        for level in _layout(width, height):
            y, u, v = (self.buffer[start:end].reshape(shape) for start, end, shape in level)
            self.levels.append((y, u, v))

    @classmethod
    def from_planes(cls, planes: Sequence[Array], buffer: Array | None = None) -> "Picture":
        height, width = planes[0].shape
        picture = cls(width, height, buffer)
        for plane, source in zip(picture.levels[0], planes):
            plane[:] = source
        for fine, coarse in zip(picture.levels, picture.levels[1:]):
            for source, plane in zip(fine, coarse):
                rows, columns = plane.shape
                even = source[: 2 * rows, : 2 * columns]
                cv2.resize(even, (columns, rows), dst=plane, interpolation=cv2.INTER_AREA)
        return picture

    @classmethod
    def from_bgr(cls, image: Array) -> "Picture":
        return cls.from_planes(bgr_planes(image))

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height

    @property
    def i420(self) -> Array:
        return self.buffer[: _layout(self.width, self.height)[0][-1][1]]

    @property
    def overview(self) -> int:
        """The level for work on the whole scene, whose cost must not grow with the frame."""
        return self.level_for(2 * math.sqrt(self.width * self.height / _OVERVIEW_PIXELS))

    def level_for(self, step: float) -> int:
        """The coarsest level whose pixels are no wider than `step` source pixels."""
        return min(int(math.log2(max(step, 1))), len(self.levels) - 1)

    def bgr(self, level: int = 0) -> Array:
        y, u, v = self.levels[level]
        rows, columns = y.shape
        luma = cv2.copyMakeBorder(y, 0, rows % 2, 0, columns % 2, cv2.BORDER_REPLICATE)
        half = (luma.shape[1] // 2, luma.shape[0] // 2)
        chroma = cv2.resize(cv2.merge([u, v]), half, interpolation=cv2.INTER_NEAREST)
        return cv2.cvtColorTwoPlane(luma, chroma, cv2.COLOR_YUV2BGR_NV12)[:rows, :columns]


def bgr_planes(image: Array) -> Planes:
    """The planes of an 8-bit BGR, BGRA or grey image."""
    if image.ndim == 2 or image.shape[2] == 1:
        image = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
    height, width = image.shape[:2]
    if height % 2 or width % 2:
        image = cv2.copyMakeBorder(image, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    rows, columns = image.shape[:2]
    packed = cv2.cvtColor(image, cv2.COLOR_BGR2YUV_I420 if image.shape[2] == 3 else cv2.COLOR_BGRA2YUV_I420)
    u, v = packed[rows:].reshape(2, rows // 2, columns // 2)
    return packed[:height, :width], u, v
