"""The target's colours against those of its surroundings."""

import math

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.imaging.sampling import COLOUR_BINS

_LEARNING_RATE, _SETTLING_RATE = 0.04, 0.0005  # a frame
_FIRST_FRAME_SHARE = 0.3  # of the inside histogram
_INSIDE_PRIOR, _TOTAL_PRIOR = 1e-4, 3e-4  # histogram mass
UNKNOWN_LIKENESS = _INSIDE_PRIOR / _TOTAL_PRIOR

UNSEEN = -1
"""The bin of a point that is not to be counted."""
Place = tuple[int, int] | None
"""The column and row of a map of bins on which a map of weights is centred. None is its middle."""


class ColourModel:
    """Histograms of inside and outside, each with a first-frame part and an adapting part."""

    def __init__(
        self,
        bins: Array,
        inside: Array,
        outside: Array,
        first_share: float = _FIRST_FRAME_SHARE,
        place: Place = None,
    ) -> None:
        self._first_share, self._recent = first_share, histograms(bins, inside, outside, COLOUR_BINS, place)
        self._first = self._recent[:1].copy()
        self.table = np.empty(COLOUR_BINS, np.float32)
        """For each bin, the probability that its colour is the target's."""
        _tabulate(self._first, self._recent, first_share, self.table)

    def learn(
        self, bins: Array, inside: Array, outside: Array, rate: float = _LEARNING_RATE, place: Place = None
    ) -> None:
        """`inside` and `outside` weigh each of the `bins`."""
        now = histograms(bins, inside, outside, COLOUR_BINS, place)
        self._recent = _blended(self._recent, now, rate)
        self.table = np.empty(COLOUR_BINS, np.float32)
        _tabulate(self._first, self._recent, self._first_share, self.table)

    def settle(self) -> None:
        """For a frame that is surely of the target. Lets its first colours follow the daylight."""
        self._first = _blended(self._first, self._recent, _SETTLING_RATE)

    def likeness(self, bins: Array) -> Array:
        return self.table.take(bins)

    def resemblance(self, bins: Array, inside: Array, place: Place = None) -> tuple[float, float]:
        """The Bhattacharyya coefficients of these colours with the target's recent ones, and its first."""
        shares = np.zeros(COLOUR_BINS, np.float32)
        _count(bins, inside, *(place or _middle(bins)), shares)
        return _coefficients(shares, self._recent, self._first)


def histograms(bins: Array, inside: Array, outside: Array, count: int, place: Place = None) -> Array:
    shares, place = np.zeros((2, count), np.float32), place or _middle(bins)
    _count(bins, inside, *place, shares[0])
    _count(bins, outside, *place, shares[1])
    return shares


def _middle(bins: Array) -> tuple[int, int]:
    return bins.shape[1] // 2, bins.shape[0] // 2


@kernel
def _count(bins: Array, weights: Array, x: int, y: int, shares: Array) -> None:
    left, top, total = x - weights.shape[1] // 2, y - weights.shape[0] // 2, 1e-9
    for j in range(max(top, 0), min(top + weights.shape[0], bins.shape[0])):
        for i in range(max(left, 0), min(left + weights.shape[1], bins.shape[1])):
            weight = weights[j - top, np.uint32(i - left)]
            if weight and bins[j, i] != UNSEEN:
                shares[np.uint32(bins[j, i])] += weight
                total += weight
    for n in range(shares.size):
        shares[n] *= np.float32(1 / total)


@kernel
def _blended(old: Array, new: Array, rate: float) -> Array:
    out = np.zeros((old.shape[0], old.shape[1]), np.float32)
    for side in range(old.shape[0]):
        for n in range(old.shape[1]):
            out[side, n] = old[side, n] + np.float32(rate) * (new[side, n] - old[side, n])
    return out


@kernel
def _tabulate(first: Array, recent: Array, first_share: float, table: Array) -> None:
    for n in range(table.size):
        inside = recent[0, n] + np.float32(first_share) * (first[0, n] - recent[0, n])
        table[n] = (inside + np.float32(_INSIDE_PRIOR)) / (inside + recent[1, n] + np.float32(_TOTAL_PRIOR))


@kernel
def _coefficients(shares: Array, recent: Array, first: Array) -> tuple[float, float]:
    with_recent = with_first = np.float32(0)
    for n in range(shares.size):
        with_recent += math.sqrt(shares[n] * recent[0, n])
        with_first += math.sqrt(shares[n] * first[0, n])
    return float(with_recent), float(with_first)
