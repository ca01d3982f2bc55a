"""Measures a change of size, by one-dimensional correlation filters over stretched patches (DSST)."""

import math
from collections.abc import Callable

import numpy as np

from live.imaging.geometry import Array, Box
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import window
from live.tracking.boxes.features import CELL, GRADIENT_CHANNELS, gradient_features, patch_shape

_SCALE_PATCHES, _ASPECT_PATCHES = 9, 7
_AREA_CELLS = 36
_MIN_SIDE_CELLS = 3
_CONTEXT_SIZES = 1.15  # a patch's side
_LOG_STEP = 0.055  # in size, between patches
_RESPONSES_PER_STEP = 8
_LEARNING_RATE = 0.06  # a frame
_FIRST_FRAME_SHARE = 0.4  # of the model
_REGULARISATION = 0.01  # added to the power spectrum


class _Axis:
    """One filter's tables. It works along a `direction` of log width and log height."""

    def __init__(self, direction: tuple[int, int], count: int) -> None:
        steps, frequencies = np.arange(count) - count // 2, np.arange(count // 2 + 1) / count
        self.stretches = _CONTEXT_SIZES * np.exp(_LOG_STEP * np.outer(steps, direction))
        self.turns = 2 * np.pi * frequencies / _LOG_STEP
        """Each frequency's radians for a unit of log size."""
        taper = np.hanning(count + 2)[1:-1]
        transform = np.exp(-2j * np.pi * np.outer(steps, frequencies)) * taper[:, None]
        # What all the patches share says nothing of size, and under the taper would vote for no change.
        self.transform = (transform - np.outer(taper / taper.sum(), transform.sum(axis=0))).view(float)
        """From the patches to each frequency's real and imaginary part."""
        self.changes = _LOG_STEP * np.linspace(steps[0], steps[-1], _RESPONSES_PER_STEP * (count - 1) + 1)
        """The changes, in log size, at which the response is given."""
        label = np.exp(-2 * (np.pi * frequencies) ** 2) * np.where(frequencies, 2, 1)
        self.inverse = (np.exp(-1j * np.outer(self.changes, self.turns)) * label / label.sum()).view(float)


# The two filters' patches, and their spectra, are laid end to end so that one pass serves both.
_SCALE, _ASPECT = _Axis((1, 1), _SCALE_PATCHES), _Axis((1, -1), _ASPECT_PATCHES)
_SCALE_PARTS, _PARTS = _SCALE_PATCHES + 1, _SCALE_PATCHES + _ASPECT_PATCHES + 2
_STRETCHES = np.vstack([_SCALE.stretches, _ASPECT.stretches])
_TRANSFORM = np.zeros((len(_STRETCHES), _PARTS), np.float32)
_TRANSFORM[:_SCALE_PATCHES, :_SCALE_PARTS] = _SCALE.transform
_TRANSFORM[_SCALE_PATCHES:, _SCALE_PARTS:] = _ASPECT.transform
_INVERSE = np.zeros((_PARTS, len(_SCALE.changes) + len(_ASPECT.changes)))
_INVERSE[:_SCALE_PARTS, : len(_SCALE.changes)] = _SCALE.inverse.T
_INVERSE[_SCALE_PARTS:, len(_SCALE.changes) :] = _ASPECT.inverse.T
_TURNS = np.concatenate([_SCALE.turns, _ASPECT.turns])


class SizeCue:
    """A filter for scale and one for aspect. A shallow copy does not share what it learns."""

    def __init__(self, picture: Picture, middle: Box, size: Box) -> None:
        columns = math.sqrt(_AREA_CELLS * size[0] / size[1])
        self._columns = round(min(max(columns, _MIN_SIDE_CELLS), _AREA_CELLS / _MIN_SIDE_CELLS))
        self._rows = round(_AREA_CELLS / self._columns)
        width = len(_STRETCHES) * (self._columns + 1) - 1
        starts = width * np.arange(GRADIENT_CHANNELS * self._rows)
        self._places = np.add.outer(starts, np.arange(self._columns)).ravel().astype(np.uint32)
        """Where the first patch's features are, among them all."""
        self._first = self._recent = self._spectrum(picture, middle, size)
        self._power = np.square(self._first, dtype=float).reshape(len(_TURNS), -1).sum(axis=1)

    def measure(self, picture: Picture, middle: Box, size: Box) -> Callable[[Array, Array], Array]:
        """A function that scores changes to log scale and log aspect."""
        self._sample, responses = self._spectrum(picture, middle, size), np.zeros(_INVERSE.shape[1])
        _respond(self._sample, self._first, self._recent, self._power, responses)
        by_scale, by_aspect = responses[: len(_SCALE.changes)], responses[len(_SCALE.changes) :]
        return lambda scales, aspects: (
            np.interp(scales, _SCALE.changes, by_scale) + np.interp(aspects, _ASPECT.changes, by_aspect)
        )

    def learn(self, scale: float, aspect: float) -> None:
        """Trains on the frame last measured, in which log scale and log aspect proved to have changed so."""
        earlier, self._recent, self._power = self._recent, np.empty_like(self._recent), self._power.copy()
        _learn(self._sample, scale, aspect, earlier, self._recent, self._power)

    def _spectrum(self, picture: Picture, middle: Box, size: Box) -> Array:
        step = size[0] / (CELL * self._columns), size[1] / (CELL * self._rows)
        patches = window(picture, middle, step, patch_shape(self._rows, self._columns), 0, _STRETCHES)
        spectrum = np.zeros((_PARTS, len(self._places)), np.float32)
        _transform(
            gradient_features(patches, self._columns).ravel(), self._places, self._columns + 1, spectrum
        )
        return spectrum


@kernel
def _transform(features: Array, places: Array, pitch: int, spectrum: Array) -> None:
    """Each patch's features lie `pitch` after the last's."""
    patch = np.empty(places.size, np.float32)
    for n in range(_TRANSFORM.shape[0]):
        for k in range(places.size):
            patch[k] = features[places[k] + np.uint32(n * pitch)]
        for part in range(spectrum.shape[0]):
            weight = _TRANSFORM[n, part]
            for k in range(places.size if weight else 0):
                spectrum[part, k] += weight * patch[k]


@kernel
def _respond(sample: Array, first: Array, recent: Array, power: Array, responses: Array) -> None:
    share = np.float32(_FIRST_FRAME_SHARE)
    for f in range(power.size):
        real = imaginary = np.float32(0)
        for k in range(sample.shape[1]):
            a = recent[2 * f, k] + share * (first[2 * f, k] - recent[2 * f, k])
            b = recent[2 * f + 1, k] + share * (first[2 * f + 1, k] - recent[2 * f + 1, k])
            real += sample[2 * f, k] * a + sample[2 * f + 1, k] * b
            imaginary += sample[2 * f + 1, k] * a - sample[2 * f, k] * b
        gain = 1 / (power[f] + _REGULARISATION)
        for n in range(responses.size):
            responses[n] += gain * (real * _INVERSE[2 * f, n] + imaginary * _INVERSE[2 * f + 1, n])


@kernel
def _learn(sample: Array, scale: float, aspect: float, earlier: Array, recent: Array, power: Array) -> None:
    """Each frequency is turned back by the change. Even parts are real, and odd ones imaginary."""
    for part in range(_PARTS):
        angle = _TURNS[part // 2] * (scale if part < _SCALE_PARTS else aspect) * (1 if part % 2 else -1)
        cos, sin, squares = np.float32(math.cos(angle)), np.float32(math.sin(angle)), np.float32(0)
        for k in range(sample.shape[1]):
            turned = sample[part, k] * cos + sample[part ^ 1, k] * sin
            recent[part, k] = earlier[part, k] + np.float32(_LEARNING_RATE) * (turned - earlier[part, k])
            squares += turned * turned
        power[part // 2] = (
            power[part // 2] * (1 if part % 2 else 1 - _LEARNING_RATE) + _LEARNING_RATE * squares
        )
