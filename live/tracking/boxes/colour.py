"""The target's colours against those of its surroundings."""

import numpy as np

from live.imaging.geometry import Array, Box
from live.imaging.jit import kernel
from live.imaging.picture import Picture, Planes
from live.imaging.sampling import COLOUR_BINS, colour_bin, index_at

_LEARNING_RATE, _SETTLING_RATE = 0.04, 0.0005  # a frame
_FIRST_FRAME_SHARE = 0.3  # of the inside histogram
_INSIDE_PRIOR, _TOTAL_PRIOR = 1e-4, 3e-4  # histogram mass
UNKNOWN_LIKENESS = _INSIDE_PRIOR / _TOTAL_PRIOR


def colour_bins(picture: Picture, middle: Box, step: Box, shape: tuple[int, int]) -> Array:
    """The colour bin at each point of a grid round `middle`."""
    level = picture.level_for(min(step[0], step[1]))
    x, y, step_x, step_y = (value / 2**level for value in (*middle, *step))
    return _bins(picture.levels[level], x, y, step_x, step_y, *shape)


class ColourModel:
    """Histograms of inside and outside, each with a first-frame part and an adapting part."""

    def __init__(
        self, bins: Array, inside: Array, outside: Array, first_share: float = _FIRST_FRAME_SHARE
    ) -> None:
        self._first_share = first_share
        self._first = histograms(bins, inside, outside, COLOUR_BINS)
        self._recent = self._first
        self._tabulate()

    def learn(self, bins: Array, inside: Array, outside: Array, rate: float = _LEARNING_RATE) -> None:
        """`inside` and `outside` weigh each of the `bins`."""
        now = histograms(bins, inside, outside, COLOUR_BINS)
        self._recent = self._recent + np.float32(rate) * (now - self._recent)
        self._tabulate()

    def settle(self) -> None:
        """For a frame that is surely of the target. Lets its first colours follow the daylight."""
        self._first = self._first + np.float32(_SETTLING_RATE) * (self._recent - self._first)

    def likeness(self, bins: Array) -> Array:
        """The probability that each colour is the target's."""
        return self._table.take(bins)

    def resemblance(self, bins: Array, inside: Array) -> tuple[float, float]:
        """The Bhattacharyya coefficients of these colours with the target's recent ones, and its first."""
        return _coefficients(bins, inside, self._recent[0], self._first[0])

    def _tabulate(self) -> None:
        inside = self._first_share * self._first[0] + (1 - self._first_share) * self._recent[0]
        self._table = (inside + _INSIDE_PRIOR) / (inside + self._recent[1] + _TOTAL_PRIOR)


@kernel
def _bins(planes: Planes, x: float, y: float, step_x: float, step_y: float, rows: int, columns: int) -> Array:
    luma, u, v = planes
    bins, across = np.empty((rows, columns), np.intp), np.empty((2, columns), np.uint32)
    for i in range(columns):
        at = x + (i + 0.5 - columns / 2) * step_x
        across[0, i], across[1, i] = index_at(at, luma.shape[1]), index_at(at / 2, u.shape[1])
    for j in range(rows):
        at = y + (j + 0.5 - rows / 2) * step_y
        ys, us, vs = luma[index_at(at, len(luma))], u[index_at(at / 2, len(u))], v[index_at(at / 2, len(v))]
        for i in range(columns):
            bins[j, i] = colour_bin(ys[across[0, i]], us[across[1, i]], vs[across[1, i]])
    return bins


@kernel
def histograms(bins: Array, inside: Array, outside: Array, count: int) -> Array:
    counts = np.zeros((2, count), np.float32)
    for j in range(bins.shape[0]):
        for i in range(bins.shape[1]):
            counts[0, bins[j, i]] += inside[j, i]
            counts[1, bins[j, i]] += outside[j, i]
    for side in range(2):
        counts[side] /= counts[side].sum() + 1e-9
    return counts


@kernel
def _coefficients(bins: Array, weights: Array, recent: Array, first: Array) -> tuple[float, float]:
    counts, total = np.zeros(COLOUR_BINS, np.float32), 1e-9
    for j in range(bins.shape[0]):
        for i in range(bins.shape[1]):
            if weights[j, i] > 0:
                counts[bins[j, i]] += weights[j, i]
                total += weights[j, i]
    with_recent = with_first = np.float32(0)
    for n in range(COLOUR_BINS):
        with_recent += np.sqrt(counts[n] * recent[n])
        with_first += np.sqrt(counts[n] * first[n])
    return with_recent / np.sqrt(total), with_first / np.sqrt(total)
