"""Maps of where a tiny target is on its ground patch. They cover only the part that is asked for."""

from collections.abc import Sequence

import cv2
import numpy as np

from live.imaging.geometry import Array, Box
from live.imaging.sampling import look_up
from live.tracking.boxes.ground_patch import SIDE

Region = tuple[slice, slice]
"""Rows and columns of the patch."""


def around(low: Box, high: Box, reach: int) -> Region:
    """What lies within `reach` of the box with these corners, moved inside the patch."""
    left, top, right, bottom = (int(min(max(at, reach), SIDE - reach)) for at in (*low, *high))
    return slice(top - reach, bottom + reach), slice(left - reach, right + reach)


class TinyCues:
    """Appearance, static and dynamic (2.29 to 2.32); then motion, static and dynamic (2.25 to 2.28)."""

    def __init__(
        self,
        view: Array,
        ground: Array,
        noise: float,
        shape: Array,
        appearances: Sequence[Array],
        changes: Sequence[Array],
        region: Region,
    ) -> None:
        """`shape` weighs the pixels of the templates in `appearances` and `changes`."""
        (rows, columns), (height, width) = region, shape.shape
        self._top, self._left = max(rows.start - height // 2, 0), max(columns.start - width // 2, 0)
        crop = np.s_[self._top : rows.stop + height // 2, self._left : columns.stop + width // 2]
        self.anchor = width % 2 / 2, height % 2 / 2
        """Where a template's middle lies, from the corner of the map's pixel that it was matched at."""
        change, view = view[crop] - ground[crop], view[crop] - 128
        explained = cv2.filter2D(change**2 - view**2, -1, shape)
        maps = [
            explained + 2 * cv2.filter2D(view, -1, shape * appearance) - (shape * appearance**2).sum()
            for appearance in (one - 128 for one in appearances)
        ]
        maps += [2 * cv2.filter2D(change, -1, template) - (template**2).sum() for template in changes]
        # A cue that is out of date falls silent, rather than vetoing the others.
        self._maps = np.maximum(np.array(maps) / (2 * noise), 0)

    def within(self, region: Region) -> Array:
        rows, columns = region
        return self._maps[
            :,
            rows.start - self._top : rows.stop - self._top,
            columns.start - self._left : columns.stop - self._left,
        ]

    def each_at(self, point: Array) -> Array:
        return np.concatenate([self._look_up(one, point[None]) for one in self._maps])

    def fused_at(self, weights: Array, points: Array) -> Array:
        return self._look_up(np.einsum("c,cyx->yx", weights, self._maps), points)

    def _look_up(self, surface: Array, points: Array) -> Array:
        return look_up(
            surface, points, shift=(0.5 - self.anchor[0] - self._left, 0.5 - self.anchor[1] - self._top)
        )
