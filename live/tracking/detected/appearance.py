"""What a thing looks like: a histogram of its colours for each of a few bands, from top to bottom."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.imaging.picture import Planes
from live.motion.background.patches import within
from live.tracking.automatic.rectangles import Rectangle

_BANDS, _ROWS, _COLUMNS = 3, 24, 10
_LUMA_BINS, _CHROMA_BINS = 6, 5
_CHROMA_STEP = 12  # grey levels
_INNER_WIDTH, _INNER_HEIGHT = 0.6, 0.9  # shares of the box; the rest is mostly background


def colours(planes: Planes, box: Rectangle) -> Array:
    """A unit vector. The product of two is their Bhattacharyya coefficient."""
    counts, (x, y, w, h) = np.zeros((_BANDS, _LUMA_BINS + 1, _CHROMA_BINS + 1, _CHROMA_BINS + 1)), box
    _count(*planes, x + w / 2, y + h / 2, _INNER_WIDTH * w, _INNER_HEIGHT * h, counts)
    return np.sqrt(counts.ravel() / (_ROWS * _COLUMNS))


@kernel
def _count(luma: Array, u: Array, v: Array, x: float, y: float, w: float, h: float, counts: Array) -> None:
    """Each point is shared between the bins round it, so that a small change of colour changes little."""
    for j in range(_ROWS):
        for i in range(_COLUMNS):
            row, column = int(y + ((j + 0.5) / _ROWS - 0.5) * h), int(x + ((i + 0.5) / _COLUMNS - 0.5) * w)
            half = within(row >> 1, u.shape[0]), within(column >> 1, u.shape[1])
            a = luma[within(row, luma.shape[0]), within(column, luma.shape[1])] / 255 * (_LUMA_BINS - 1)
            b = min(max((u[half] - 128.0) / _CHROMA_STEP + _CHROMA_BINS // 2, 0), _CHROMA_BINS - 1)
            c = min(max((v[half] - 128.0) / _CHROMA_STEP + _CHROMA_BINS // 2, 0), _CHROMA_BINS - 1)
            for corner in range(8):
                p, q, r = int(a) + (corner & 1), int(b) + (corner >> 1 & 1), int(c) + (corner >> 2)
                share = (1 - abs(p - a)) * (1 - abs(q - b)) * (1 - abs(r - c))
                counts[j * _BANDS // _ROWS, p, q, r] += share
