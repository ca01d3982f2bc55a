"""A discriminative correlation filter, regularised in space and in time."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import window
from live.tracking.boxes.features import CELL, GRADIENT_CHANNELS, gradient_features
from live.tracking.boxes.spectra import ACROSS, CELLS, DOWN, MIRRORED, Mask, fine_map, shift, spectrum_of

_TARGET_CELLS = 12.0  # the side of a square with the target's area
_LONGEST_CELLS = 22.0
_SUPPORT_SIZES = 1.3  # the filter reaches a little past the box, to hold the target's edge
_SMALL_SIDE_PIXELS = 20  # a smaller target would be outweighed by what surrounds it
_LABEL_SIGMA_SIDES = 0.075
_TEMPORAL_WEIGHT = 18.0  # the pull toward the last filter
_REGULARISATION = 0.3  # how much all the pulls weigh against the data
_FIRST_PENALTIES, _UPDATE_PENALTIES = [1.0] * 6 + [10.0], [1.0, 10.0]  # one for each ADMM iteration
_PLANE_GAINS = (1.0, 10.0, 10.0)  # Y, U and V, against the gradients
_LIKENESS_GAIN = 0.9  # against the gradients
_COLOUR_MASK_GAIN = 1.2  # how much more a gradient counts on the target's colours than on others
_COLOUR_MASK_BLUR_CELLS = (3, 3)

_TAPER = np.outer(*[np.hanning(CELLS + 2)[1:-1]] * 2).astype(np.float32)


class FeatureWindow(NamedTuple):
    """The features of a window round the target, as a spectrum."""

    middle: Array
    cell: Array
    """A cell's width and height in source pixels."""
    spectrum: Array

    def centred_on(self, middle: Array) -> Array:
        return self.spectrum * shift(*(self.middle - middle) / self.cell)


class CorrelationFilter:
    """Finds the target in a window of three times its size. Its taps are kept by the caller.

    The filter is confined to the target's own cells, so it learns the background only as what to reject
    (BACF), and each update stays near the last filter (STRCF). Both are solved together by ADMM.
    """

    def __init__(self, size: Array) -> None:
        shape = size * _TARGET_CELLS / math.sqrt(size[0] * size[1])
        self.shape = np.clip(shape, _TARGET_CELLS**2 / _LONGEST_CELLS, _LONGEST_CELLS)
        """The target's width and height in cells."""
        support = _SUPPORT_SIZES if size[0] * size[1] > _SMALL_SIDE_PIXELS**2 else 1.0
        offsets = np.abs(np.arange(CELLS) - (CELLS - 1) / 2)
        across, down = (np.clip(support * side / 2 + 0.5 - offsets, 0, 1) for side in self.shape)
        self._confine = Mask(across, down)
        sigma = _LABEL_SIGMA_SIDES * _TARGET_CELLS
        squares = ACROSS**2 + DOWN**2
        self._label = (2 * np.pi * sigma**2 * np.exp(-2 * (np.pi * sigma) ** 2 * squares)).astype(np.float32)

    def extract(self, picture: Picture, middle: Array, size: Array, likeness: Array) -> FeatureWindow:
        """`likeness` says for each cell how likely it is to be the target's."""
        cell = size / self.shape
        patch = window(picture, middle, cell / CELL, (CELLS * CELL + 2,) * 2)
        features = np.empty((CELLS, CELLS, GRADIENT_CHANNELS + 4), np.float32)
        gradient_features(patch, features)
        planes = tuple(window(picture, middle, cell, (CELLS, CELLS), channel) for channel in range(3))
        _finish_features(features, planes, likeness, cv2.blur(likeness, _COLOUR_MASK_BLUR_CELLS), _TAPER)
        return FeatureWindow(middle, cell, spectrum_of(features))

    def response(self, features: FeatureWindow, parts: Sequence[tuple[Array, float]]) -> Array:
        """A map over the window that peaks on the target, from pairs of taps and their weight."""
        first, *rest = (weight * _correlate(features.spectrum, taps) for taps, weight in parts)
        return fine_map(sum(rest, first))

    def train(self, features: FeatureWindow, middle: Array, earlier: Array | None = None) -> Array:
        """The taps for a window in which the target proved to be at `middle`."""
        sample = features.centred_on(middle)
        if earlier is None:
            return self._solve(sample, np.zeros_like(sample), 0.0, _FIRST_PENALTIES)
        return self._solve(sample, earlier, _TEMPORAL_WEIGHT, _UPDATE_PENALTIES)

    def _solve(self, sample: Array, earlier: Array, temporal_weight: float, penalties: list[float]) -> Array:
        confined, dual = earlier, np.zeros_like(sample)
        fit = partial(_fit, sample, self._label, earlier, temporal_weight)
        regularisation = _REGULARISATION * CELLS**2
        for penalty in penalties[:-1]:
            free = fit(confined, dual, penalty, regularisation)
            confined = self._confine(free + dual * np.float32(1 / penalty))
            dual += np.float32(penalty) * (free - confined)
        return fit(confined, dual, penalties[-1], regularisation)


def responses_at(features: FeatureWindow, middle: Array, all_taps: Sequence[Array]) -> list[float]:
    """Each filter's response at one place, which needs no inverse transform."""
    sample = (features.spectrum * (shift(*(features.middle - middle) / features.cell) * MIRRORED)).view(
        np.float32
    )
    return [float(np.vdot(sample, taps.view(np.float32))) / CELLS**2 for taps in all_taps]


@kernel
def _finish_features(
    features: Array, planes: tuple[Array, ...], likeness: Array, nearby: Array, taper: Array
) -> None:
    """Weighs the gradients by the colours near them, adds the other channels, centres each, and tapers."""
    rows, columns, channels = features.shape
    means = np.zeros(channels, np.float32)
    for j in range(rows):
        for i in range(columns):
            cell, weight = features[j, i], np.float32(1 + _COLOUR_MASK_GAIN * (nearby[j, i] - 0.5))
            for k in range(GRADIENT_CHANNELS):
                cell[k] *= weight
            for k in range(3):
                cell[GRADIENT_CHANNELS + k] = planes[k][j, i] * np.float32(_PLANE_GAINS[k] / 255)
            cell[GRADIENT_CHANNELS + 3] = np.float32(_LIKENESS_GAIN) * likeness[j, i]
            for k in range(channels):
                means[k] += taper[j, i] * cell[k]
    means /= taper.sum()
    for j in range(rows):
        for i in range(columns):
            cell, share = features[j, i], taper[j, i]
            for k in range(channels):
                cell[k] = (cell[k] - means[k]) * share


@kernel
def _correlate(sample: Array, taps: Array) -> Array:
    product = np.zeros((sample.shape[0], sample.shape[2]), np.complex64)
    for j in range(sample.shape[0]):
        for k in range(sample.shape[1]):
            for i in range(sample.shape[2]):
                product[j, i] += sample[j, k, i] * taps[j, k, i].conjugate()
    return product


@kernel
def _fit(
    sample: Array,
    label: Array,
    earlier: Array,
    temporal_weight: float,
    confined: Array,
    dual: Array,
    penalty: float,
    regularisation: float,
) -> Array:
    """At each frequency, the filter that best gives the label while staying near the other two."""
    fitted = np.empty_like(sample)
    total = temporal_weight + penalty
    a, b, c = np.float32(temporal_weight / total), np.float32(penalty / total), np.float32(1 / total)
    near, old = fitted.view(np.float32).ravel(), earlier.view(np.float32).ravel()
    constrained, multipliers = confined.view(np.float32).ravel(), dual.view(np.float32).ravel()
    for n in range(near.size):
        near[n] = a * old[n] + b * constrained[n] - c * multipliers[n]
    gains, powers = _correlate(fitted, sample), _correlate(sample, sample)
    for j in range(sample.shape[0]):
        for i in range(sample.shape[2]):
            gains[j, i] = (label[j, i] - gains[j, i]) * (1 / (powers[j, i].real + total * regularisation))
        for k in range(sample.shape[1]):
            for i in range(sample.shape[2]):
                fitted[j, k, i] += gains[j, i] * sample[j, k, i]
    return fitted
