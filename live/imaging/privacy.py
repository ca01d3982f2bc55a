"""Blanks parts of each frame."""

from collections.abc import Sequence

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.picture import Planes
from live.imaging.polygons import Points, in_pixels, in_shares
from live.imaging.regions import PRIVACY_MASK

_BLACK = (16, 128, 128)
_MARGIN = 2  # pixels, for rounding and for what deinterlacing or scaling has mixed into the neighbours


class PrivacyMasks:
    def __init__(self, polygons: Sequence[Points], first_size: Sequence[int]) -> None:
        self._polygons = [in_shares(polygon, first_size, PRIVACY_MASK) for polygon in polygons]
        self._masks: list[Array] = []
        self._black: list[Array] = []

    def blank(self, planes: Planes) -> Planes:
        """Gives copies, because a decoder makes its next frames from the planes that it handed out."""
        if not self._polygons:
            return planes
        if not self._masks or self._masks[0].shape != planes[0].shape:
            self._draw(*planes[0].shape)
        y, u, v = (
            cv2.copyTo(black, mask, plane.copy())
            for plane, mask, black in zip(planes, self._masks, self._black)
        )
        return y, u, v

    def _draw(self, rows: int, columns: int) -> None:
        mask = np.zeros((rows + rows % 2, columns + columns % 2), np.uint8)
        for polygon in self._polygons:  # one by one, or overlaps would cancel out
            points = np.round(np.array(in_pixels(polygon, (columns, rows))) - 0.5).astype(np.int32)
            cv2.fillPoly(mask, [points], (1,))
            cv2.polylines(mask, [points], True, (1,), 2 * _MARGIN + 1)
        chroma = mask.reshape(len(mask) // 2, 2, -1, 2).max(axis=(1, 3))
        luma = chroma.repeat(2, axis=0).repeat(2, axis=1)[:rows, :columns].copy()
        self._masks = [luma, chroma, chroma]
        self._black = [np.full_like(mask, value) for mask, value in zip(self._masks, _BLACK)]
