"""Samples of how each pixel has departed from the reference, in colour and in detail.

As in ViBe (Barnich and Van Droogenbroeck, 2011), a pixel is background if it is near two of its samples.
As in SuBSENSE (St-Charles, Bilodeau and Bergevin, 2015), how near, and how soon a sample is replaced,
follow how the pixel has behaved. Samples of departures, unlike those of colours, hold in any light.
"""

import math
from collections.abc import Callable

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.lighting import Lighting
from live.motion.background.marks import CHANGED, MOVING, RESTLESS, TEXTURED

_SAMPLES, _MATCHES = 16, 2
_SETTLING_SAMPLES = 4  # after each few, a row that is all background needs no more
_CHANNELS = 4  # luma, two of chroma, and detail
_ZERO = 128  # a departure is stored with this added

# A sample's radius in luma, in grey levels.
_LEAST_RADIUS = 5.0
_RADIUS_PER_LUMA = 0.03
_RADIUS_PER_NOISE = 2.5
_RADIUS_PER_UNREST = 3.0  # times the rest, for a pixel that stirs all the time
_CHROMA_RADIUS, _DETAIL_RADIUS = 0.6, 0.5  # of the luma's
_FIRST_NOISE, _MOST_NOISE = 2.0, 12.0

_NOISE_CAP, _NOISE_MARGIN = 2.5, 0.5  # a departure counts as at most this many times the noise, plus this
_SOLID_STIR = 0.1  # what a solid patch adds to the unrest, against a scattered change
_NOISE_SECONDS, _UNREST_SECONDS = 3.0, 8.0  # time constants
_RESTLESS_UNREST = 0.03
_SAMPLE_SECONDS = 0.4  # between a pixel's new samples
_YOUNG_SAMPLES = 4  # a young model takes this many in a time as long as its age
_SOLID_SLOWDOWN = 25  # a solid patch of new colour may be traffic with no target yet, so it waits longer
_SOLID, _SOLID_MARGIN = np.ones((3, 3), np.uint8), np.ones((11, 11), np.uint8)


class Samples:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._rng = np.random.default_rng(0)
        self._samples = np.full((shape[0], _SAMPLES, _CHANNELS, shape[1]), _ZERO, np.uint8)
        self._departures = np.empty((shape[0], _CHANNELS, shape[1]), np.uint8)
        self._noise = np.full(shape, _FIRST_NOISE, np.float32)
        self._unrest = np.zeros(shape, np.float32)
        """The share of the time for which each pixel has stirred, with no solid thing on it."""
        self._lots = self._rng.integers(0, 255, 2 * math.prod(shape), np.uint8)

    def compare(
        self, planes: Array, lighting: Lighting, edges: Array, misalignment: float
    ) -> tuple[Array, Array]:
        """Each pixel's first marks, and a mask of those that are far from the reference itself.

        A view that is out by `misalignment` pixels shifts the `edges`.
        """
        _depart(planes, lighting.expected, lighting.detail, self._departures)
        radii = _radii(lighting.expected[0], lighting.gain, edges, misalignment, self._noise, self._unrest)
        return _compare(self._departures, self._samples, radii, self._unrest)

    def learn(self, marks: Array, strange: Array, free: Array, seconds: float, age: float) -> None:
        """Takes in the frame that was last compared, where it is `free`. A young model learns faster.

        `strange` pixels have a colour that is new to their neighbourhood.
        """
        solid = cv2.dilate(cv2.erode(strange, _SOLID), _SOLID_MARGIN)
        rates = (1 - math.exp(-seconds / min(usual, age)) for usual in (_NOISE_SECONDS, _UNREST_SECONDS))
        _adapt(self._departures, marks, solid, free, self._noise, self._unrest, *rates)
        chance = min(seconds / min(_SAMPLE_SECONDS, age / _YOUNG_SAMPLES), 1.0)
        weights = free * (_SOLID_SLOWDOWN - (_SOLID_SLOWDOWN - 1) * solid)
        chances = cv2.convertScaleAbs(weights, alpha=255 * chance / _SOLID_SLOWDOWN)
        lots = self._lots[self._rng.integers(marks.size) :][: marks.size].reshape(marks.shape)
        _replace(self._samples, self._departures, lots, chances, self._rng.integers(0, _SAMPLES, len(marks)))

    def move(self, carry: Callable[[Array, float], Array]) -> None:
        """Follows the reference to another view. The samples start again, but the radii are kept."""
        self._noise, self._unrest = carry(self._noise, _FIRST_NOISE), carry(self._unrest, 0)
        self._samples[:] = _ZERO

    def forget(self, rows: Array, columns: Array) -> None:
        self._samples[rows, :, :, columns] = _ZERO
        self._departures[rows, :, columns] = _ZERO
        self._unrest[rows, columns] = 0


# These kernels' inner loops have no branch, and keep to bytes and single precision, so that they vectorise.


@kernel
def _stored(departure: float) -> np.uint8:
    return np.uint8(min(max(np.float32(departure) + np.float32(_ZERO + 0.5), np.float32(0)), np.float32(255)))


@kernel
def _gap(first: np.uint8, second: np.uint8) -> np.uint8:
    return np.uint8(max(first, second) - min(first, second))


@kernel
def _depart(planes: Array, expected: Array, detail: Array, departures: Array) -> None:
    for j in range(len(detail)):
        for channel in range(3):
            for i in range(detail.shape[1]):
                departures[j, channel, i] = _stored(planes[channel, j, i] - expected[channel, j, i])
        for i in range(detail.shape[1]):
            departures[j, 3, i] = _stored(detail[j, i])


@kernel
def _radii(luma: Array, gain: Array, edges: Array, misalignment: float, noise: Array, unrest: Array) -> Array:
    radii = np.empty((len(luma), 3, luma.shape[1]), np.uint8)
    for j in range(len(luma)):
        for i in range(luma.shape[1]):
            calm = (
                np.float32(_LEAST_RADIUS)
                + np.float32(_RADIUS_PER_LUMA) * luma[j, i]
                + np.float32(_RADIUS_PER_NOISE) * noise[j, i]
            )
            slack = np.float32(misalignment) * gain[j, i] * edges[j, i]
            radius = min(calm + calm * np.float32(_RADIUS_PER_UNREST) * unrest[j, i] + slack, np.float32(255))
            radii[j, 0, i] = np.uint8(radius)
            radii[j, 1, i] = np.uint8(np.float32(_CHROMA_RADIUS) * radius)
            radii[j, 2, i] = np.uint8(np.float32(_DETAIL_RADIUS) * radius)
    return radii


@kernel
def _compare(departures: Array, samples: Array, radii: Array, unrest: Array) -> tuple[Array, Array]:
    marks, departed = np.empty(unrest.shape, np.uint8), np.empty(unrest.shape, np.uint8)
    colours, details = np.empty(unrest.shape[1], np.uint8), np.empty(unrest.shape[1], np.uint8)
    for j in range(len(marks)):
        _count_matches(departures[j], samples[j], radii[j], colours, details)
        for i in range(colours.size):
            change = (colours[i] < _MATCHES) * (CHANGED + TEXTURED * (details[i] < _MATCHES))
            marks[j, i] = change + RESTLESS * (unrest[j, i] > np.float32(_RESTLESS_UNREST))
            departed[j, i] = (colours[i] < _MATCHES) | (
                _gap(departures[j, 0, i], np.uint8(_ZERO)) > radii[j, 0, i]
            )
    return marks, departed


@kernel
def _are_settled(matches: Array) -> bool:
    least = np.uint8(_MATCHES)
    for i in range(matches.size):
        least = min(least, matches[i])
    return bool(least == _MATCHES)


@kernel
def _count_matches(seen: Array, samples: Array, radii: Array, colours: Array, details: Array) -> None:
    colours[:], details[:] = 0, 0
    for k in range(_SAMPLES):
        if k % _SETTLING_SAMPLES == 0 and k and _are_settled(colours):
            break
        for i in range(colours.size):
            luma_radius, chroma_radius, detail_radius = radii[0, i], radii[1, i], radii[2, i]
            luma = _gap(seen[0, i], samples[k, 0, i])
            chroma = max(_gap(seen[1, i], samples[k, 1, i]), _gap(seen[2, i], samples[k, 2, i]))
            alike = _gap(seen[3, i], samples[k, 3, i]) <= detail_radius
            near = (luma <= detail_radius) | (alike & (luma <= luma_radius))  # with new detail, less counts
            colours[i] += np.uint8(near & (chroma <= chroma_radius))
            details[i] += np.uint8(alike)


@kernel
def _adapt(
    departures: Array,
    marks: Array,
    solid: Array,
    free: Array,
    noise: Array,
    unrest: Array,
    noise_rate: float,
    unrest_rate: float,
) -> None:
    for j in range(len(marks)):
        for i in range(marks.shape[1]):
            gap = min(
                np.float32(_gap(departures[j, 0, i], np.uint8(_ZERO))),
                np.float32(_NOISE_CAP) * noise[j, i] + np.float32(_NOISE_MARGIN),
                np.float32(_MOST_NOISE),
            )
            calm = np.float32(free[j, i] & ~solid[j, i] & ~marks[j, i] & CHANGED)
            stirs = np.float32(free[j, i] & (marks[j, i] & MOVING > 0)) * (
                np.float32(1) - np.float32(1 - _SOLID_STIR) * np.float32(solid[j, i])
            )
            noise[j, i] += np.float32(noise_rate) * calm * (gap - noise[j, i])
            unrest[j, i] += np.float32(unrest_rate) * (stirs - unrest[j, i])


@kernel
def _replace(samples: Array, departures: Array, lots: Array, chances: Array, slots: Array) -> None:
    """Where a pixel's lot is under its chance, its departure takes the place of one sample."""
    for j in range(len(lots)):
        row = samples[j, slots[j]]
        for channel in range(_CHANNELS):
            for i in range(lots.shape[1]):
                drawn = np.uint8(255 * (lots[j, i] < chances[j, i]))
                row[channel, i] = (departures[j, channel, i] & drawn) | (row[channel, i] & ~drawn)
