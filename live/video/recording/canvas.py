"""Draws straight on YUV planes, so that a frame is never converted to be decorated."""

import re
from functools import cache, lru_cache

import cv2
import numpy as np
from noto_cjk_sans_jp_regular import FONT_PATH

from live.imaging.geometry import Array
from live.imaging.picture import Planes, bgr_planes

_INK = "#10141c"
_TINT_SHARE = 0.6
_BEYOND_OPENCV = re.compile(r"[\u0370-\u03ff\u2e80-\U0003ffff]")  # Greek, Chinese, Japanese and Korean
_SHIFT = 4  # OpenCV takes coordinates with this many fractional bits


@cache
def _yuv(code: str, matrix: int) -> tuple[int, int, int]:
    """The YUV of `#rrggbb`."""
    y, u, v = bgr_planes(np.full((2, 2, 3), list(bytes.fromhex(code[1:]))[::-1], np.uint8), matrix)
    return int(y[0, 0]), int(u[0, 0]), int(v[0, 0])


class Canvas:
    def __init__(self, planes: Planes, matrix: int, pixel_aspect: float) -> None:
        """A paint is `#rrggbb`."""
        self.planes, self._matrix, self._pixel_aspect = planes, matrix, pixel_aspect
        self.height, self.width = planes[0].shape
        self._tags: list[tuple[int, int, int]] = []  # left, top and width, in chroma pixels
        self.unit = max(1.0, (self.width * self.height) ** 0.5 / 560)
        """The width of a thin line. All sizes are multiples of it, so overlays scale with the picture."""

    def lines(self, paths: list[Array], paint: str, weight: float = 1, closed: bool = False) -> None:
        for plane, value, scale in zip(self.planes, _yuv(paint, self._matrix), (1, 0.5, 0.5)):
            points = [
                np.round((path * scale - 0.5).clip(-3e4, 3e4) * 2**_SHIFT).astype(np.int32) for path in paths
            ]
            thickness = max(1, round(weight * self.unit * scale))
            cv2.polylines(plane, points, closed, (value,), thickness, cv2.LINE_AA, _SHIFT)

    def dots(self, points: Array, paint: str, weight: float = 2) -> None:
        self.lines([np.array([point, point]) for point in points], paint, weight)

    def tint(self, mask: Array, paint: str) -> None:
        """`mask` has the size of the picture."""
        for plane, value, step in zip(self.planes, _yuv(paint, self._matrix), (1, 2, 2)):
            chosen = mask[::step, ::step][: len(plane), : plane.shape[1]]
            plane[chosen] = (1 - _TINT_SHARE) * plane[chosen] + _TINT_SHARE * value

    def label(self, text: str, x: float, y: float, paint: str) -> None:
        """A tag with its lower left corner at (x, y), moved to stay in the picture and off other tags."""
        shape, letters = _tag(text, round(11 * self.unit), self._pixel_aspect)
        rows, columns = shape.shape
        left = int(max(min(x, self.width - columns), 0)) // 2
        top = int(max(min(y - rows, self.height - rows), 0)) // 2
        for other_left, other_top, other_width in sorted(self._tags, key=lambda tag: -tag[1]):
            if -columns // 2 < left - other_left < other_width and abs(top - other_top) < rows // 2:
                top = max(other_top - rows // 2 - 1, 0)
        self._tags.append((left, top, columns // 2))
        colours = (_yuv(code, self._matrix) for code in (paint, _INK))
        for plane, value, ink, scale in zip(self.planes, *colours, (2, 1, 1)):
            patch = plane[top * scale :, left * scale :][: rows * scale // 2, : columns * scale // 2]
            cover, text_cover = (
                mask[:: 2 // scale, :: 2 // scale][: len(patch), : patch.shape[1]]
                for mask in (shape, letters)
            )
            patch[:] = patch + cover * (value + text_cover * (ink - value) - patch)


@cache
def _font(is_beyond: bool) -> cv2.FontFace:
    """OpenCV's own fills in whatever the other lacks."""
    return cv2.FontFace(str(FONT_PATH) if is_beyond else "sans")


@lru_cache(maxsize=256)
def _tag(text: str, size: int, pixel_aspect: float) -> tuple[Array, Array]:
    """How much of each pixel a rounded tag covers, and how much its letters do."""
    font = _font(bool(_BEYOND_OPENCV.search(text)))
    width = cv2.getTextSize((0, 0), text, (0, size), font, size, 500)[2]
    rows, columns = round(0.75 * size) * 2, (width + size) // 2 * 2
    letters = np.zeros((rows, columns), np.uint8)
    cv2.putText(letters, text, (size // 2, round(rows / 2 + 0.37 * size)), (255,), font, size, 500)
    y, x = np.ogrid[:rows, :columns]
    radius = size / 3
    outside_x = np.maximum(abs(x + 0.5 - columns / 2) - columns / 2 + radius, 0)
    outside_y = np.maximum(abs(y + 0.5 - rows / 2) - rows / 2 + radius, 0)
    shape = np.clip(radius + 0.5 - np.hypot(outside_x, outside_y), 0, 1)
    stored = (2 * round(columns / pixel_aspect / 2), rows)  # a player stretches it back
    tag, ink = (cv2.resize(mask, stored, interpolation=cv2.INTER_AREA) for mask in (shape, letters / 255))
    return tag, ink
