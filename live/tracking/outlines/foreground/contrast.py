"""Turns a measure of each pixel into log odds, by how it falls inside and outside the target."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel

_BINS = 12
_BIN_GAIN = 2  # a value's bin is the root of it times this
_PRIOR_PIXELS = 3.0  # in each bin
_FLOOR_SHARE = 0.01  # added to each bin's share
_HALF_WEIGHT_PIXELS = 100  # a target of this area has its log odds halved


def log_likelihood_ratio(values: Array, inside: Array) -> Array:
    """A measure that does not tell the two sides apart in this frame says nothing. Nor do negative values."""
    bins, counts = _histograms(values, inside)
    known = counts[:, 1:] + _PRIOR_PIXELS
    shares = known / known.sum(axis=1, keepdims=True) + _FLOOR_SHARE
    weight = known[1].sum() / (known[1].sum() + _HALF_WEIGHT_PIXELS)
    return np.append(0, weight * np.log(shares[1] / shares[0])).astype(np.float32).take(bins)


@kernel
def _histograms(values: Array, inside: Array) -> tuple[Array, Array]:
    """Each pixel's bin, and the counts outside and inside. Bin 0 is for negative values."""
    counts, bins = np.zeros((2, 1 + _BINS), np.int64), np.empty(values.shape, np.intp)
    for j in range(values.shape[0]):
        for i in range(values.shape[1]):
            root = np.sqrt(np.float32(_BIN_GAIN) * abs(values[j, i]))
            bins[j, i] = (values[j, i] >= 0) * min(1 + np.int32(root), _BINS)
        for i in range(values.shape[1]):
            counts[inside[j, i], bins[j, i]] += 1
    return bins, counts
