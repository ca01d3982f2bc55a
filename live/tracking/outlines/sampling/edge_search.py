"""Tries shapes at every position of a picture, against its edges."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.tracking.outlines.polygon import normals
from live.tracking.outlines.sampling.change import Change, shrunken

_DIRECTIONS = 6
_CHROMA_GAIN = 3.0  # chroma varies less than brightness, and shadows leave it alone
_CHANGE_GAIN = 60.0  # grey levels that the edge of a changed area is worth
_HALF_EDGE_CONTRAST = 16.0  # grey levels; a step of this size scores a half
_CELL = 2  # samples; positions are tried this far apart
_CLUTTER_CELLS = 9  # the side of the square over which clutter is averaged
_CLUTTER_SHARE = 0.7  # of that average, which is taken off, as anything finds edges in clutter
_MOVING_GAIN = 1.0  # how much more an edge counts where the picture has changed


def edge_field(colours: Array, changed: Array) -> Array:
    """Two planes, the cosine and sine of twice each edge's direction, times its strength from 0 to 1."""
    channels = cv2.merge([colours, changed])
    across, down = (cv2.Sobel(channels, cv2.CV_32F, *order, scale=0.25) for order in ((1, 0), (0, 1)))
    gains = np.array([[1, _CHROMA_GAIN**2, _CHROMA_GAIN**2, _CHANGE_GAIN**2]], np.float32)
    cosine = cv2.transform(across * across - down * down, gains)
    sine = cv2.transform(across * down, 2 * gains)
    return np.stack([cosine, sine]) / (cv2.magnitude(cosine, sine) + np.float32(_HALF_EDGE_CONTRAST**2))


class EdgeSearch:
    def __init__(self, picture: Picture, change: Change, step: float) -> None:
        """Samples the picture every `step` source pixels."""
        self._cell, self._middle = _CELL * step, np.array(picture.size) / 2
        columns, rows = (max(int(side / self._cell), 1) for side in picture.size)
        self._corner = self._middle - self._cell * np.array([columns, rows]) / 2
        shape = (_CELL * rows, _CELL * columns)
        changed = change.around(self._middle, step, shape)
        field = edge_field(shrunken(picture, step, shape), changed)
        gain = 1 + _MOVING_GAIN * cv2.dilate(changed, np.ones((3, 3), np.uint8))[::_CELL, ::_CELL]
        self._support = np.empty((_DIRECTIONS, rows, columns), np.float32)
        for direction in range(_DIRECTIONS):
            turn = 2 * math.pi * direction / _DIRECTIONS
            along = cv2.addWeighted(field[0], math.cos(turn), field[1], math.sin(turn), 0)
            near = np.maximum(cv2.dilate(along, np.ones((3, 3), np.uint8))[::_CELL, ::_CELL], 0) ** 2 * gain
            self._support[direction] = near - _CLUTTER_SHARE * cv2.blur(near, (_CLUTTER_CELLS,) * 2)

    def best(self, curves: Array) -> tuple[Array, Array]:
        """The most support that each curve has anywhere inside the picture, and the shift to there."""
        lines, low = normals(curves), curves.min(axis=1)
        turns = np.round(np.arctan2(lines[..., 1], lines[..., 0]) * _DIRECTIONS / math.pi) % _DIRECTIONS
        cells = np.dstack([turns, np.round((curves - low[:, None]) / self._cell)]).astype(np.int64)
        places = np.array([_best_place(self._support, one) for one in np.ascontiguousarray(cells)])
        return places[:, 0], self._corner + self._cell * (places[:, 1:] + 0.5 / _CELL) - low


@kernel
def _best_place(support: Array, cells: Array) -> tuple[float, int, int]:
    """`cells` are rows of `[direction, column, row]`. The support is -1 if they fit nowhere."""
    rows, columns = support.shape[1] - cells[:, 2].max(), support.shape[2] - cells[:, 1].max()
    best, sums = (-1.0, 0, 0), np.empty(max(columns, 0), np.float32)
    for row in range(rows):
        sums[:] = 0
        for n in range(len(cells)):
            line = support[cells[n, 0], row + cells[n, 2], cells[n, 1] :]
            for column in range(columns):
                sums[column] += line[column]
        for column in range(columns):
            if sums[column] > best[0] * len(cells):
                best = (sums[column] / len(cells), column, row)
    return best
