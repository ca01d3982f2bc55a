"""Measures a change of size, by a one-dimensional correlation filter over stretched patches (DSST)."""

import math
from collections.abc import Callable
from copy import copy

import numpy as np

from live.imaging.geometry import Array, centre
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import resample
from live.tracking.boxes.features import CELL, GRADIENT_CHANNELS, gradient_features

_SCALE_PATCHES, _ASPECT_PATCHES = 9, 7
_AREA_CELLS = 36
_MIN_SIDE_CELLS = 3
_CONTEXT_SIZES = 1.15  # a patch's side
_LEVEL_STEP_RATIO = 1.3  # how much coarser than the samples the pyramid level may be
_LOG_STEP = 0.055  # in size, between patches
_RESPONSES_PER_STEP = 8
_LEARNING_RATE = 0.06  # a frame
_FIRST_FRAME_SHARE = 0.4  # of the model
_REGULARISATION = 0.01  # added to the power spectrum


class SizeCue:
    """A filter for scale and one for aspect. A shallow copy does not share what it learns."""

    def __init__(self, picture: Picture, box: Array) -> None:
        self._filters = [
            SizeFilter(picture, box, (1, 1), _SCALE_PATCHES),
            SizeFilter(picture, box, (1, -1), _ASPECT_PATCHES),
        ]

    def measure(self, picture: Picture, middle: Array, size: Array) -> Callable[[Array], Array]:
        """A function that scores rows of changes to log scale and log aspect."""
        self._samples = [one.sample(picture, middle, size) for one in self._filters]
        scale, aspect = [
            (one.changes, one.response(sample)) for one, sample in zip(self._filters, self._samples)
        ]
        return lambda changes: np.interp(changes[:, 0], *scale) + np.interp(changes[:, 1], *aspect)

    def learn(self, changes: Array) -> None:
        """Trains on the frame last measured, in which log scale and log aspect proved to have changed so."""
        self._filters = [copy(one) for one in self._filters]
        for one, sample, change in zip(self._filters, self._samples, changes):
            one.learn(sample, change)


class SizeFilter:
    """Works along one `axis` of log width and log height: (1, 1) is scale, and (1, -1) is aspect."""

    def __init__(self, picture: Picture, box: Array, axis: tuple[int, int], count: int) -> None:
        columns = round(
            np.clip(math.sqrt(_AREA_CELLS * box[2] / box[3]), _MIN_SIDE_CELLS, _AREA_CELLS / _MIN_SIDE_CELLS)
        )
        self._cells = (round(_AREA_CELLS / columns), columns)
        steps = np.arange(count) - count // 2
        self._stretches = _CONTEXT_SIZES * np.exp(_LOG_STEP * np.outer(steps, axis))
        frequencies = np.arange(count // 2 + 1) / count
        self._frequencies = frequencies
        taper = np.hanning(count + 2)[1:-1]
        self._transform = (np.exp(-2j * np.pi * np.outer(frequencies, steps)) * taper).astype(np.complex64)
        # What all the patches share says nothing of size, and under the taper would vote for no change.
        self._transform -= np.outer(self._transform.sum(axis=1), taper / taper.sum())
        self._label = np.exp(-2 * (np.pi * frequencies) ** 2)
        self.changes = _LOG_STEP * np.linspace(steps[0], steps[-1], _RESPONSES_PER_STEP * (count - 1) + 1)
        """The changes, in log size, at which `response` is given."""
        self._inverse = np.exp(2j * np.pi * np.outer(self.changes / _LOG_STEP, frequencies)) * np.where(
            frequencies, 2, 1
        )
        self._first = self._recent = self.sample(picture, centre(box), box[2:])
        self._power = _power(self._first)

    def sample(self, picture: Picture, middle: Array, size: Array) -> Array:
        steps = size / (CELL * np.array(self._cells[::-1]))
        level = picture.level_for(_LEVEL_STEP_RATIO * math.sqrt(steps[0] * steps[1]))
        x, y = middle / 2**level
        return _spectrum(
            picture.levels[level][0], x, y, self._stretches * steps / 2**level, *self._cells, self._transform
        )

    def response(self, sample: Array) -> Array:
        """How well each of `changes` explains the sample."""
        model = self._recent + _FIRST_FRAME_SHARE * (self._first - self._recent)
        product = np.einsum("fk,fk->f", sample, model.conj()) * self._label / (self._power + _REGULARISATION)
        return (self._inverse * product).real.sum(axis=1) / (2 * self._label.sum() - 1)

    def learn(self, sample: Array, change: float) -> None:
        """Trains on a sample in which the target proved to be larger by `change`."""
        sample = (
            sample * np.exp(2j * np.pi * self._frequencies * change / _LOG_STEP).astype(np.complex64)[:, None]
        )
        self._recent = self._recent + _LEARNING_RATE * (sample - self._recent)
        self._power = self._power + _LEARNING_RATE * (_power(sample) - self._power)


def _power(sample: Array) -> Array:
    return np.square(sample.view(np.float32)).sum(axis=1)


@kernel
def _spectrum(
    luma: Array, x: float, y: float, steps: Array, rows: int, columns: int, transform: Array
) -> Array:
    patch = np.empty((rows * CELL + 2, columns * CELL + 2), np.float32)
    features = np.empty((rows, columns, GRADIENT_CHANNELS), np.float32)
    spectrum = np.zeros((len(transform), features.size), np.complex64)
    for n in range(len(steps)):
        resample(luma, x, y, steps[n, 0], steps[n, 1], patch)
        gradient_features(patch, features)
        flat = features.ravel()
        for f in range(len(transform)):
            for k in range(flat.size):
                spectrum[f, k] += transform[f, n] * flat[k]
    return spectrum
