"""A discriminative correlation filter, regularised in space and in time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from live.imaging.filters import box_blur
from live.imaging.geometry import Array, Box, Pair
from live.imaging.jit import kernel
from live.imaging.lanes import LANES, conjugate_product, load, store, total
from live.imaging.picture import Picture
from live.imaging.sampling import colour_window, window
from live.tracking.boxes.features import CELL, GRADIENT_CHANNELS, gradient_features, patch_shape
from live.tracking.boxes.spectra import (
    ACROSS,
    CELLS,
    DOWN,
    MIRRORED,
    OPPOSITES,
    Mask,
    shifted,
    to_spectrum,
)

_TARGET_CELLS = 12.0  # the side of a square with the target's area
_LONGEST_CELLS = 22.0
_SUPPORT_SIZES = 1.3  # the filter reaches a little past the box, to hold the target's edge
_SMALL_SIDE_PIXELS = 20  # a smaller target would be outweighed by what surrounds it
_LABEL_SIGMA_SIDES = 0.075
_TEMPORAL_WEIGHT = 18.0  # the pull toward the last filter
_REGULARISATION = 0.3  # how much all the pulls weigh against the data
_FIRST_ITERATIONS, _UPDATE_ITERATIONS = 6, 1  # of ADMM with a penalty of 1, before the last
_LAST_PENALTY = 10.0
_PLANE_GAINS = (1 / 255, 10 / 255, 10 / 255)  # Y, U and V, against the gradients
_LIKENESS_GAIN = 0.9  # against the gradients
_COLOUR_MASK_GAIN = 1.2  # how much more a gradient counts on the target's colours than on others
_COLOUR_MASK_BLUR_CELLS = (3, 3)

_TAPER = np.outer(*[np.hanning(CELLS + 2)[1:-1]] * 2).astype(np.float32).ravel()
_TAPER_TOTAL = float(_TAPER.sum())
_SIGMA_CELLS = _LABEL_SIGMA_SIDES * _TARGET_CELLS
_LABEL = np.asarray(
    2 * np.pi * _SIGMA_CELLS**2 * np.exp(-2 * (np.pi * _SIGMA_CELLS) ** 2 * (ACROSS**2 + DOWN**2)), np.float32
).ravel()
_INVERSE_WEIGHTS = np.repeat(MIRRORED / CELLS**2, CELLS).astype(np.float32)


class FeatureWindow(NamedTuple):
    """The features of a window round the target, as a spectrum."""

    middle: Box
    cell: Pair
    """A cell's width and height in source pixels."""
    spectrum: Array

    def cells_to(self, point: Box) -> Pair:
        return (point[0] - self.middle[0]) / self.cell[0], (point[1] - self.middle[1]) / self.cell[1]


class CorrelationFilter:
    """Finds the target in a window of three times its size. Its taps are kept by the caller.

    The filter is confined to the target's own cells, so it learns the background only as what to reject
    (BACF), and each update stays near the last filter (STRCF). Both are solved together by ADMM.
    """

    def __init__(self, size: Box) -> None:
        shape = np.multiply(size, _TARGET_CELLS / math.sqrt(size[0] * size[1]))
        self.shape = shape.clip(_TARGET_CELLS**2 / _LONGEST_CELLS, _LONGEST_CELLS).tolist()
        """The target's width and height in cells."""
        support = _SUPPORT_SIZES if size[0] * size[1] > _SMALL_SIDE_PIXELS**2 else 1.0
        offsets = np.abs(np.arange(CELLS) - (CELLS - 1) / 2)
        across, down = (np.clip(support * side / 2 + 0.5 - offsets, 0, 1) for side in self.shape)
        self._confine = Mask(across, down)

    def extract(self, picture: Picture, middle: Box, size: Box, likeness: Array) -> FeatureWindow:
        """`likeness` says for each cell how likely it is to be the target's."""
        cell = size[0] / self.shape[0], size[1] / self.shape[1]
        patch = window(picture, middle, (cell[0] / CELL, cell[1] / CELL), patch_shape(CELLS, CELLS))
        features = np.empty((CELLS**2, 2 * LANES), np.float32)
        gradients = gradient_features(patch, CELLS)
        planes = colour_window(picture, middle, cell, (CELLS, CELLS))
        _gather_features(gradients, planes, likeness, box_blur(likeness, *_COLOUR_MASK_BLUR_CELLS), features)
        return FeatureWindow(middle, cell, to_spectrum(features))

    def response(self, features: FeatureWindow, parts: Sequence[tuple[Array, float]]) -> Array:
        """The half spectrum of a map that peaks on the target, from pairs of taps and their weight."""
        product = np.zeros(len(OPPOSITES), np.complex64)
        for taps, weight in parts:
            _correlate(features.spectrum, taps, weight, product)
        return product

    def train(self, features: FeatureWindow, middle: Box, earlier: Array | None = None) -> Array:
        """The taps for a window in which the target proved to be at `middle`."""
        sample, label = features.spectrum, shifted(_LABEL, *features.cells_to(middle))
        if earlier is None:
            return self._solve(sample, label, np.zeros_like(sample), 0.0, _FIRST_ITERATIONS)
        return self._solve(sample, label, earlier, _TEMPORAL_WEIGHT, _UPDATE_ITERATIONS)

    def _solve(
        self, sample: Array, label: Array, earlier: Array, temporal_weight: float, iterations: int
    ) -> Array:
        """ADMM's multipliers are `loose - confined`: what the mask last cut off."""
        loose = confined = earlier
        for iteration in range(iterations):
            free = np.empty_like(sample)
            _fit(sample, label, earlier, temporal_weight, confined, loose, 1.0, free)
            loose = free + (loose - confined) if iteration else free
            confined = self._confine(loose)
        _fit(sample, label, earlier, temporal_weight, confined, loose, _LAST_PENALTY, confined)
        return confined


def responses_at(features: FeatureWindow, middle: Box, all_taps: Sequence[Array]) -> list[float]:
    """Each filter's response at one place, which needs no inverse transform."""
    waves = shifted(_INVERSE_WEIGHTS, *features.cells_to(middle))
    return [_response(features.spectrum, taps, waves) for taps in all_taps]


@kernel
def _gather_features(gradients: Array, planes: Array, likeness: Array, nearby: Array, out: Array) -> None:
    """Weighs the gradients by the colours near them, adds the other channels, centres each, and tapers."""
    for j in range(CELLS):
        for i in range(CELLS):
            n, weight = j * CELLS + i, np.float32(1 + _COLOUR_MASK_GAIN * (nearby[j, i] - 0.5))
            for k in range(GRADIENT_CHANNELS):
                out[n, k] = weight * gradients[k, j, i]
            for k in range(3):
                out[n, GRADIENT_CHANNELS + k] = np.float32(_PLANE_GAINS[k]) * planes[k, j, i]
            out[n, GRADIENT_CHANNELS + 3] = np.float32(_LIKENESS_GAIN) * likeness[j, i]
            for k in range(GRADIENT_CHANNELS + 4, 2 * LANES):
                out[n, k] = 0
    mean = load(out, 0) * _TAPER[0]
    for n in range(1, CELLS**2):
        mean = mean + load(out, n) * _TAPER[n]
    for n in range(CELLS**2):
        store(out, n, (load(out, n) - mean * (1 / _TAPER_TOTAL)) * _TAPER[n])


@kernel
def _response(sample: Array, taps: Array, waves: Array) -> float:
    sums = load(sample, 0) * 0.0
    for n in range(waves.size):
        here, opposite = OPPOSITES[n, 0], OPPOSITES[n, 1]
        forward = conjugate_product(load(taps, here), load(sample, here))
        backward = conjugate_product(load(sample, opposite), load(taps, opposite))
        sums = sums + (forward + backward) * waves[n]
    return float(total(sums).real / 2)


@kernel
def _correlate(sample: Array, taps: Array, weight: float, product: Array) -> None:
    """Adds the half spectrum of the correlation, summed over the channels."""
    for n in range(product.size):
        here, opposite = OPPOSITES[n, 0], OPPOSITES[n, 1]
        forward = conjugate_product(load(sample, here), load(taps, here))
        backward = conjugate_product(load(taps, opposite), load(sample, opposite))
        product[n] += total((forward + backward) * (weight / 2))


@kernel
def _fit(
    sample: Array,
    label: Array,
    earlier: Array,
    temporal_weight: float,
    confined: Array,
    loose: Array,
    penalty: float,
    fitted: Array,
) -> None:
    """At each frequency, the filter that best gives the label while staying near the other two."""
    pull = temporal_weight + penalty
    a, b, c = temporal_weight / pull, (penalty + 1) / pull, 1 / pull
    for n in range(CELLS**2):
        store(fitted, n, load(earlier, n) * a + load(confined, n) * b - load(loose, n) * c)
    for n in range(label.size):
        here, opposite = OPPOSITES[n, 0], OPPOSITES[n, 1]
        if OPPOSITES[n, 2]:
            continue
        x, y = load(sample, here), load(sample, opposite)
        near_x, near_y = load(fitted, here), load(fitted, opposite)
        given = total(conjugate_product(near_x, x) + conjugate_product(y, near_y))
        power = total(conjugate_product(x, x) + conjugate_product(y, y)).real
        scale = 1 / (power + 2 * pull * _REGULARISATION * CELLS**2)
        real, imaginary = (2 * label[n].real - given.real) * scale, (-2 * label[n].imag - given.imag) * scale
        store(fitted, here, near_x + x * complex(real, imaginary))
        store(fitted, opposite, near_y + y * complex(real, -imaginary))
