"""Compares two frames by the pattern of their edges, which a change of light leaves alone.

Block matching always finds some best match: also in noise, between two lamps that flash in turn, and across
a cut. These checks are for when few of its blocks are clear.
"""

import math
from functools import cached_property

import cv2
import numpy as np

from live.imaging.geometry import Array, rescaled, warp_image
from live.imaging.jit import kernel
from live.imaging.picture import Picture

_CELL_SIDE = 12  # pixels of the level compared, which is half the overview
_FAINTEST_GRADIENT = 0.1  # grey levels a pixel; weaker edges are rounding
_FAINTEST_ENERGY = (_FAINTEST_GRADIENT * _CELL_SIDE) ** 2  # of a cell
_ALIKE_CORRELATION = 0.5  # of one cell's edges
_LEAST_ALIKE_SHARE = 0.1  # of the cells, to confirm a motion
_ALIKE_SIGMAS = 3.0  # by which it must explain them better than no motion does
_FAINT_SIGMAS = 4.5  # or by which it must explain all cells better, however faintly
_STRONG_GRADIENT = 0.6  # grey levels a pixel, in a cell's weaker direction
_LEAST_STRONG_SHARE = 0.2  # of the cells, in both frames; with fewer, a cut cannot be told
_MOST_ALIKE_SHARE = 0.2  # of those, across a cut: by chance or as a caption
_DARK_LUMA = 40  # a mean under which the edges may all be noise
_THUMBNAIL_SIZE = (64, 48)  # pixels
_SAME_LAYOUT_CORRELATION = 0.45  # of thumbnails, at their best shift
_FEWEST_STRONG_CELLS = 4
_LAYOUT_SHIFT_DIVISOR = 5  # thumbnails shift by up to their side over this
_DETAIL_BLUR_SIDE = 5  # pixels
_LAYOUT_BLUR_SIDE = 15  # pixels of the thumbnail


class EdgeComparison:
    def __init__(self, before: Picture, now: Picture) -> None:
        self._level = min(before.overview + 1, len(before.levels) - 1)
        self._lumas = before.levels[self._level][0], now.levels[self._level][0]
        self._old, self._new = map(_band_pass, self._lumas)

    def bears_out(self, warp: Array) -> bool:
        """Whether much of the picture moved by `warp`, and clearly not by nothing."""
        size = self._old.shape[::-1]
        old = warp_image(self._old, rescaled(warp, 0.5**self._level), size, cv2.INTER_CUBIC)
        moved, stayed = _compare_cells(old, self._new)[:, 0], self._in_place[:, 0]
        gains = moved - stayed
        if _significance(gains) > _FAINT_SIGMAS:  # a jolt blurs every cell, so that none is much alike
            return True
        enough = bool(np.mean(moved > _ALIKE_CORRELATION) >= _LEAST_ALIKE_SHARE)
        return enough and _significance(gains[np.maximum(moved, stayed) > _ALIKE_CORRELATION]) > _ALIKE_SIGMAS

    def differs(self) -> bool:
        """Whether both frames show plenty, and the two have nothing in common, even as negatives."""
        correlation, edge = self._in_place.T
        strong = edge > _STRONG_GRADIENT
        return bool(
            np.count_nonzero(strong) >= max(_LEAST_STRONG_SHARE * len(strong), _FEWEST_STRONG_CELLS)
            and np.mean(np.abs(correlation[strong]) > _ALIKE_CORRELATION) < _MOST_ALIKE_SHARE
            and min(luma.mean() for luma in self._lumas) > _DARK_LUMA
            and self._layout_correlation() < _SAME_LAYOUT_CORRELATION
        )

    def _layout_correlation(self) -> float:
        """It survives a jolt that is too large and blurred for block matching."""
        old, new = map(_layout, self._lumas)
        rows, columns = (side // _LAYOUT_SHIFT_DIVISOR for side in old.shape)
        return float(cv2.matchTemplate(new, old[rows:-rows, columns:-columns], cv2.TM_CCOEFF_NORMED).max())

    @cached_property
    def _in_place(self) -> Array:
        return _compare_cells(self._old, self._new)


def _significance(values: Array) -> float:
    """Their mean, in standard errors."""
    return float(values.mean() / (values.std() + 1e-9) * math.sqrt(len(values))) if len(values) > 2 else 0.0


def _band_pass(luma: Array, blur_side: int = _DETAIL_BLUR_SIDE) -> Array:
    """Without the finest noise, and without pools of light that are wider than `blur_side` pixels."""
    image = luma.astype(np.float32)
    return cv2.GaussianBlur(image, (3, 3), 0) - cv2.blur(image, (blur_side, blur_side))


def _layout(luma: Array) -> Array:
    """A thumbnail's light and dark patches, evened out so that one bold thing does not decide."""
    detail = _band_pass(cv2.resize(luma, _THUMBNAIL_SIZE, interpolation=cv2.INTER_AREA), _LAYOUT_BLUR_SIDE)
    return np.tanh(detail / np.float32(np.median(np.abs(detail)) + _FAINTEST_GRADIENT))


def _compare_cells(old: Array, new: Array) -> Array:
    """For each cell: the correlation of its gradients, and their size in the fainter frame.

    Both are taken along the cell's weaker direction, so that the straight edge of a beam does not count.
    """
    rows, columns = (old.shape[0] - 2) // _CELL_SIDE, (old.shape[1] - 2) // _CELL_SIDE
    cells = np.empty((rows * columns, 2))
    _fill_cells(old, new, columns, cells)
    return cells


@kernel
def _fill_cells(old: Array, new: Array, columns: int, cells: Array) -> None:
    for cell in range(len(cells)):
        top, left = 1 + cell // columns * _CELL_SIDE, 1 + cell % columns * _CELL_SIDE
        a_xx = a_xy = a_yy = b_xx = b_xy = b_yy = ab_xx = ab_xy = ab_yy = 0.0
        for j in range(top, top + _CELL_SIDE):
            for i in range(left, left + _CELL_SIDE):
                ax, ay = np.float64(old[j, i + 1] - old[j, i - 1]), np.float64(old[j + 1, i] - old[j - 1, i])
                bx, by = np.float64(new[j, i + 1] - new[j, i - 1]), np.float64(new[j + 1, i] - new[j - 1, i])
                a_xx, a_xy, a_yy = a_xx + ax * ax, a_xy + ax * ay, a_yy + ay * ay
                b_xx, b_xy, b_yy = b_xx + bx * bx, b_xy + bx * by, b_yy + by * by
                ab_xx, ab_xy, ab_yy = ab_xx + ax * bx, ab_xy + ax * by + ay * bx, ab_yy + ay * by
        strongest = math.atan2(2 * (a_xy + b_xy), a_xx + b_xx - a_yy - b_yy) / 2
        across, down = -math.sin(strongest) / 2, math.cos(strongest) / 2
        xx, xy, yy = across * across, across * down, down * down
        aa = _FAINTEST_ENERGY + xx * a_xx + 2 * xy * a_xy + yy * a_yy
        bb = _FAINTEST_ENERGY + xx * b_xx + 2 * xy * b_xy + yy * b_yy
        cells[cell, 0] = (xx * ab_xx + xy * ab_xy + yy * ab_yy) / math.sqrt(aa * bb)
        cells[cell, 1] = math.sqrt(min(aa, bb)) / _CELL_SIDE
