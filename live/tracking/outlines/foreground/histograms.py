"""Joint histograms of several features of a pixel, inside a target and round it."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel

_GRIDS = 3  # shifted against each other, so that their mean has no steps at the edges of bins
_CELLS = 8192  # few bins are in use, so they are hashed into this many
_HASH = 2654435761  # Knuth's multiplier
_LEARNING_RATE = 0.08  # a frame
_PRIOR_PIXELS = 1.5  # in each cell
_MOST_LOG_ODDS = 3


class Histograms:
    """One pair is of the first frame, and one of recent frames."""

    def __init__(self, widths: tuple[float, ...]) -> None:
        """`widths` are those of each feature's bins."""
        self._scales = 1 / np.array(widths, np.float32)
        self._counts: Array | None = None

    def observe(self, features: list[Array]) -> None:
        self._shape = features[0].shape
        self._cells = _cells(np.stack(features).reshape(len(features), -1), self._scales)

    def learn(self, inside: Array, outside: Array) -> None:
        """Weights of the pixels last observed."""
        counts = _counts(self._cells, inside.ravel(), outside.ravel())
        if self._counts is None:
            self._counts, self._first = counts, _log_odds(counts)
        self._counts += _LEARNING_RATE * (counts - self._counts)

    def first_odds(self) -> Array:
        return _mean_at(self._cells, self._first).reshape(self._shape)

    def recent_odds(self) -> Array:
        assert self._counts is not None
        return _mean_at(self._cells, _log_odds(self._counts)).reshape(self._shape)


def _log_odds(counts: Array) -> Array:
    return np.log((counts[0] + _PRIOR_PIXELS) / (counts[1] + _PRIOR_PIXELS))


@kernel
def _cells(features: Array, scales: Array) -> Array:
    cells = np.zeros((_GRIDS, features.shape[1]), np.uint32)
    for grid in range(_GRIDS):
        row = cells[grid]
        for n in range(len(features)):
            values, scale = features[n], scales[n]
            offset = np.float32(100 + (grid + n) % _GRIDS / _GRIDS)  # keeps a negative feature's bin positive
            for pixel in range(len(row)):
                row[pixel] = (row[pixel] + np.uint32(np.int32(values[pixel] * scale + offset))) * np.uint32(
                    _HASH
                )
        for pixel in range(len(row)):
            row[pixel] = (row[pixel] >> np.uint32(16)) & np.uint32(_CELLS - 1)
    return cells


@kernel
def _counts(cells: Array, inside: Array, outside: Array) -> Array:
    counts = np.zeros((2, _GRIDS, _CELLS), np.float32)
    for pixel in range(cells.shape[1]):
        for grid in range(_GRIDS):
            counts[0, grid, cells[grid, pixel]] += inside[pixel]
            counts[1, grid, cells[grid, pixel]] += outside[pixel]
    return counts


@kernel
def _mean_at(cells: Array, odds: Array) -> Array:
    out = np.empty(cells.shape[1], np.float32)
    for pixel in range(len(out)):
        total = np.float32(0)
        for grid in range(_GRIDS):
            total += odds[grid, cells[grid, pixel]]
        out[pixel] = min(max(float(total) / _GRIDS, -_MOST_LOG_ODDS), _MOST_LOG_ODDS)
    return out
