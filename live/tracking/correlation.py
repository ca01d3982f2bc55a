"""A discriminative correlation filter, regularised in space and in time."""

import math
from typing import NamedTuple

import cv2
import numpy as np
import scipy.fft

from live.geometry import Array
from live.jit import kernel
from live.picture import Picture
from live.tracking.features import CELL, GRADIENT_CHANNELS, gradient_features
from live.tracking.sampling import window

CELLS = 40
FINE = 2  # response samples a cell
_TARGET_CELLS = 12.0  # the side of a square with the target's area
_LONGEST_CELLS = 22.0
_SUPPORT = 1.3  # the filter reaches a little past the box, to hold the target's edge
_SMALL = 20  # pixels; a smaller target would be outweighed by what surrounds it
_LABEL_WIDTH = 0.07  # as a share of the target's side
_INERTIA = 15.0  # the pull toward the last filter
_STIFFNESS = 0.3  # how much all the pulls weigh against the data
_PLANE_GAINS = (1.0, 10.0, 10.0)
_LIKENESS_GAIN = 0.5
_MASKING = 1.2  # how much more a gradient counts on the target's colours than on others

_TAPER = np.outer(*[np.hanning(CELLS + 2)[1:-1]] * 2).astype(np.float32)
_ROW_FREQUENCIES, _COLUMN_FREQUENCIES = np.fft.fftfreq(CELLS)[:, None], np.fft.rfftfreq(CELLS)


class View(NamedTuple):
    """The features of a window round the target, as a spectrum."""

    middle: Array
    cell: Array
    """A cell's width and height in source pixels."""
    spectrum: Array


class CorrelationFilter:
    """Finds the target in a window over three times its size. It has a first-frame and an adapting part.

    The filter is confined to the target's own cells, so it learns the background only as what to reject
    (BACF), and each update stays near the last filter (STRCF). Both are solved together by ADMM.
    """

    def __init__(self, size: Array) -> None:
        shape = size * _TARGET_CELLS / math.sqrt(size[0] * size[1])
        self.shape = np.clip(shape, _TARGET_CELLS**2 / _LONGEST_CELLS, _LONGEST_CELLS)
        """The target's width and height in cells."""
        support = _SUPPORT if size[0] * size[1] > _SMALL**2 else 1.0
        offsets = np.abs(np.arange(CELLS) - (CELLS - 1) / 2)
        across, down = (np.clip(support * side / 2 + 0.5 - offsets, 0, 1) for side in self.shape)
        self._support = np.outer(down, across).astype(np.float32)[..., None]
        sigma = _LABEL_WIDTH * _TARGET_CELLS
        squares = _ROW_FREQUENCIES**2 + _COLUMN_FREQUENCIES**2
        self._label = (2 * np.pi * sigma**2 * np.exp(-2 * (np.pi * sigma) ** 2 * squares)).astype(np.float32)
        self.parts: list[Array] = []

    def view(self, picture: Picture, middle: Array, size: Array, likeness: Array) -> View:
        """`likeness` says for each cell how much its colour is the target's."""
        cell = size / self.shape
        patch = window(picture, middle, cell / CELL, (CELLS * CELL + 2,) * 2)
        features = np.empty((CELLS, CELLS, GRADIENT_CHANNELS + 4), np.float32)
        gradient_features(patch, features)
        for channel, gain in enumerate(_PLANE_GAINS):
            plane = window(picture, middle, cell, (CELLS, CELLS), channel)
            features[..., GRADIENT_CHANNELS + channel] = plane * (gain / 255)
        features[..., -1] = _LIKENESS_GAIN * likeness
        features[..., :GRADIENT_CHANNELS] *= (1 + _MASKING * (cv2.blur(likeness, (3, 3)) - 0.5))[..., None]
        _centre_and_taper(features, _TAPER)
        return View(middle, cell, scipy.fft.rfft2(features, axes=(0, 1)))

    def responses(self, view: View) -> Array:
        """For each part, a map over the window, with `FINE` samples a cell, that peaks on the target."""
        half = CELLS // 2
        padded = np.zeros((len(self.parts), FINE * CELLS, half + 1), np.complex64)
        for spectrum, part in zip(padded, self.parts):
            product = _correlate(view.spectrum, part) * _CENTRED
            spectrum[:half], spectrum[-half:] = product[:half], product[half:]
        return scipy.fft.irfft2(padded, (FINE * CELLS, FINE * CELLS))

    def learn(self, view: View, middle: Array) -> None:
        """Trains on a view in which the target proved to be at `middle`."""
        sample = view.spectrum * _shift(*(view.middle - middle) / view.cell)[..., None]
        if self.parts:
            self.parts[1] = self._solve(sample, self.parts[1], _INERTIA, [1.0, 10.0])
        else:
            first = self._solve(sample, np.zeros_like(sample), 0.0, [1.0] * 6 + [10.0])
            self.parts = [first, first]

    def _solve(self, sample: Array, earlier: Array, inertia: float, penalties: list[float]) -> Array:
        confined, dual = earlier, np.zeros_like(sample)
        for penalty in penalties[:-1]:
            free = _fit(sample, self._label, earlier, inertia, confined, dual, penalty, _STIFFNESS * CELLS**2)
            taps = scipy.fft.irfft2(free + dual / np.float32(penalty), (CELLS, CELLS), axes=(0, 1))
            confined = scipy.fft.rfft2(taps * self._support, axes=(0, 1))
            dual += np.float32(penalty) * (free - confined)
        return _fit(
            sample, self._label, earlier, inertia, confined, dual, penalties[-1], _STIFFNESS * CELLS**2
        )


def _shift(x: float, y: float) -> Array:
    """The spectrum's factor that moves a picture by this many cells."""
    across, down = np.exp(-2j * np.pi * _COLUMN_FREQUENCIES * x), np.exp(-2j * np.pi * _ROW_FREQUENCIES * y)
    return (down * across).astype(np.complex64)


_CENTRED = FINE**2 * _shift(*[CELLS / 2 - 0.5 / FINE] * 2)


@kernel
def _centre_and_taper(features: Array, taper: Array) -> None:
    rows, columns, channels = features.shape
    means = np.zeros(channels, np.float32)
    for j in range(rows):
        for i in range(columns):
            for k in range(channels):
                means[k] += taper[j, i] * features[j, i, k]
    means /= taper.sum()
    for j in range(rows):
        for i in range(columns):
            for k in range(channels):
                features[j, i, k] = (features[j, i, k] - means[k]) * taper[j, i]


@kernel
def _correlate(sample: Array, taps: Array) -> Array:
    product = np.empty(sample.shape[:2], np.complex64)
    for j in range(sample.shape[0]):
        for i in range(sample.shape[1]):
            total = np.complex64(0)
            for k in range(sample.shape[2]):
                total += sample[j, i, k] * taps[j, i, k].conjugate()
            product[j, i] = total
    return product


@kernel
def _fit(
    sample: Array,
    label: Array,
    earlier: Array,
    inertia: float,
    confined: Array,
    dual: Array,
    penalty: float,
    stiffness: float,
) -> Array:
    """At each frequency, the filter that best gives the label while staying near the other two."""
    fitted = np.empty_like(sample)
    total = inertia + penalty
    a, b, c = np.float32(inertia / total), np.float32(penalty / total), np.float32(1 / total)
    near, old = fitted.view(np.float32).ravel(), earlier.view(np.float32).ravel()
    held, owed = confined.view(np.float32).ravel(), dual.view(np.float32).ravel()
    for n in range(near.size):
        near[n] = a * old[n] + b * held[n] - c * owed[n]
    for j in range(sample.shape[0]):
        for i in range(sample.shape[1]):
            response, power = np.complex64(0), np.float32(0)
            for k in range(sample.shape[2]):
                response += sample[j, i, k].conjugate() * fitted[j, i, k]
                power += sample[j, i, k].real ** 2 + sample[j, i, k].imag ** 2
            gain = np.complex64((label[j, i] - response) / (power + total * stiffness))
            for k in range(sample.shape[2]):
                fitted[j, i, k] += gain * sample[j, i, k]
    return fitted
