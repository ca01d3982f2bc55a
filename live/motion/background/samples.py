"""Samples of how each pixel has departed from the reference, in colour and in detail.

As in ViBe (Barnich and Van Droogenbroeck, 2011), a pixel is background if it is near two of its samples.
As in SuBSENSE (St-Charles, Bilodeau and Bergevin, 2015), how near, and how soon a sample is replaced,
follow how the pixel has behaved. Samples of departures, unlike those of colours, hold in any light.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel
from live.motion.background.lighting import Lighting, fine_detail
from live.motion.background.marks import CHANGED, MOVING, RESTLESS, TEXTURED
from live.motion.background.patches import columns, find_runs
from live.motion.background.scalars import gap, greatest, least, to_byte

_SAMPLES, _MATCHES = 16, 2
_CHANNELS = 4  # luma, two of chroma, and detail
ZERO = 128  # a departure is stored with this added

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


Bytes = tuple[np.uint8, ...]


class Comparison(NamedTuple):
    marks: Array
    changed: int
    """The number of changed pixels."""
    loose: int
    """Of those, the number that no target covers."""


class Samples:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._rng = np.random.default_rng(0)
        self._samples = np.full((*shape, _CHANNELS * _SAMPLES), ZERO, np.uint8)
        """A pixel's lie together, channel by channel, so that comparing with all reads little memory."""
        self._first = np.full((_MATCHES, _CHANNELS, *shape), ZERO, np.uint8)
        """Its first few again, as planes. They settle nearly all of the background, and so spare the rest."""
        self._departures = np.empty((_CHANNELS, *shape), np.uint8)
        self._radii = np.empty((3, *shape), np.uint8)
        """In luma, chroma and detail."""
        self._restless = np.empty(shape, np.uint8)
        self._noise = np.full(shape, _FIRST_NOISE, np.float32)
        self._unrest = np.zeros(shape, np.float32)
        """The share of the time for which each pixel has stirred, with no solid thing on it."""
        self._lots = self._rng.integers(0, 255, 2 * math.prod(shape), np.uint8)

    def set_radii(self, lighting: Lighting, misalignment: float) -> None:
        """A view that is out by `misalignment` pixels shifts the reference's edges."""
        light = lighting.expected[0], lighting.gain, lighting.edges
        _set_radii(*light, misalignment, self._noise, self._unrest, self._radii, self._restless)

    def compare(self, planes: Array, means: Array, lighting: Lighting, covered: Array) -> Comparison:
        """`means` are the frame's `local_means`, and `covered` pixels have targets on them."""
        marks = np.empty_like(covered)
        _depart(planes, means, lighting.rounded, lighting.texture, self._departures)
        _screen(self._departures, self._first, self._radii, self._restless, marks)
        doubted = find_runs(marks, CHANGED)
        return Comparison(
            marks, *_compare(doubted, self._departures, self._samples, self._radii, covered, marks)
        )

    @property
    def luma(self) -> tuple[Array, Array]:
        """The departures that were last compared, and their radii."""
        return self._departures[0], self._radii[0]

    def departed(self, marks: Array) -> Array:
        """A mask of the pixels last compared that have changed, or are far from the reference itself."""
        return marks & CHANGED | (cv2.absdiff(self._departures[0], np.array([ZERO], float)) > self._radii[0])

    def learn(self, marks: Array, strange: Array, free: Array, seconds: float, age: float) -> None:
        """Takes in the frame that was last compared, where it is `free`. A young model learns faster.

        `strange` pixels have a colour that is new to their neighbourhood.
        """
        solid = cv2.dilate(cv2.erode(strange, _SOLID), _SOLID_MARGIN)
        rates = (1 - math.exp(-seconds / min(usual, age)) for usual in (_NOISE_SECONDS, _UNREST_SECONDS))
        _adapt(self._departures, marks, solid, free, self._noise, self._unrest, *rates)
        chance = min(seconds / min(_SAMPLE_SECONDS, age / _YOUNG_SAMPLES), 1.0)
        usual, slowed = round(255 * chance), round(255 * chance / _SOLID_SLOWDOWN)
        lots = self._lots[self._rng.integers(marks.size) :][: marks.size].reshape(marks.shape)
        drawn = free & (lots < usual - (usual - slowed) * solid)
        slots, room = self._rng.integers(0, _SAMPLES, len(marks)), np.empty(marks.shape[1], np.uint32)
        _replace(self._samples, self._first, self._departures, drawn, slots, room)

    def move(self, carry: Callable[[Array, float], Array]) -> None:
        """Follows the reference to another view. The samples start again, but the radii are kept."""
        self._noise, self._unrest = carry(self._noise, _FIRST_NOISE), carry(self._unrest, 0)
        self._samples[:] = self._first[:] = ZERO

    def forget(self, rows: Array, columns: Array) -> None:
        self._samples[rows, columns] = self._first[:, :, rows, columns] = ZERO
        self._unrest[rows, columns] = 0


# These kernels' inner loops have no branch, and keep to bytes and single precision, so that they vectorise.


@kernel
def _depart(planes: Array, means: Array, expected: Array, texture: Array, departures: Array) -> None:
    for j in range(len(means)):
        for channel in range(3):
            for i in range(means.shape[1]):
                seen, known = planes[channel, j, i], expected[channel, j, i]
                above = least(np.uint8(greatest(seen, known) - known), np.uint8(255 - ZERO))
                below = least(np.uint8(greatest(seen, known) - seen), np.uint8(ZERO))
                departures[channel, j, i] = ZERO + above - below
        for i in range(means.shape[1]):
            detail = fine_detail(planes[0, j, i], means[j, i], texture[j, i])
            departures[3, j, i] = to_byte(detail + np.float32(ZERO))


@kernel
def _set_radii(
    luma: Array,
    gain: Array,
    edges: Array,
    misalignment: float,
    noise: Array,
    unrest: Array,
    radii: Array,
    restless: Array,
) -> None:
    for j in range(len(luma)):
        for i in range(luma.shape[1]):
            calm = (
                np.float32(_LEAST_RADIUS)
                + np.float32(_RADIUS_PER_LUMA) * luma[j, i]
                + np.float32(_RADIUS_PER_NOISE) * noise[j, i]
            )
            slack = np.float32(misalignment) * gain[j, i] * np.float32(edges[j, i])
            radius = least(
                calm + calm * np.float32(_RADIUS_PER_UNREST) * unrest[j, i] + slack, np.float32(255)
            )
            radii[0, j, i] = np.int32(radius)
            radii[1, j, i] = np.int32(np.float32(_CHROMA_RADIUS) * radius)
            radii[2, j, i] = np.int32(np.float32(_DETAIL_RADIUS) * radius)
            restless[j, i] = RESTLESS * (unrest[j, i] > np.float32(_RESTLESS_UNREST))


@inner_kernel
def _match(seen: Bytes, sample: Bytes, radii: Bytes) -> tuple[bool, bool]:
    """Whether a departure is near a sample in colour, and whether it is in detail."""
    luma, chroma = gap(seen[0], sample[0]), greatest(gap(seen[1], sample[1]), gap(seen[2], sample[2]))
    alike = gap(seen[3], sample[3]) <= radii[2]
    near = (luma <= radii[2]) | (alike & (luma <= radii[0]))  # with new detail, less counts
    return bool(near & (chroma <= radii[1])), bool(alike)


@kernel
def _screen(departures: Array, first: Array, radii: Array, restless: Array, marks: Array) -> None:
    """Marks as changed, for now, the pixels that miss one of their first samples."""
    for j in range(len(marks)):
        for i in range(marks.shape[1]):
            seen = departures[0, j, i], departures[1, j, i], departures[2, j, i], departures[3, j, i]
            reach, settled = (radii[0, j, i], radii[1, j, i], radii[2, j, i]), True
            for k in range(_MATCHES):
                sample = first[k, 0, j, i], first[k, 1, j, i], first[k, 2, j, i], first[k, 3, j, i]
                settled &= _match(seen, sample, reach)[0]
            marks[j, i] = restless[j, i] | CHANGED * (not settled)


@kernel
def _compare(
    runs: Array, departures: Array, samples: Array, radii: Array, covered: Array, marks: Array
) -> tuple[int, int]:
    """Compares those with all of their samples, which make one vector."""
    changed = loose = 0
    for n in range(len(runs)):
        j = np.uint64(runs[n, 0])
        for i in columns(runs, n):
            seen = departures[0, j, i], departures[1, j, i], departures[2, j, i], departures[3, j, i]
            reach, colours, details = (
                (radii[0, j, i], radii[1, j, i], radii[2, j, i]),
                np.uint8(0),
                np.uint8(0),
            )
            for k in range(_SAMPLES):
                y, u = samples[j, i, k], samples[j, i, _SAMPLES + k]
                v, detail = samples[j, i, 2 * _SAMPLES + k], samples[j, i, 3 * _SAMPLES + k]
                near, alike = _match(seen, (y, u, v, detail), reach)
                colours, details = np.uint8(colours + near), np.uint8(details + alike)
            differs = bool(colours < _MATCHES)
            marks[j, i] = marks[j, i] & RESTLESS | differs * (CHANGED + TEXTURED * (details < _MATCHES))
            changed, loose = changed + differs, loose + (differs & (covered[j, i] == 0))
    return changed, loose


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
            cap = least(
                np.float32(_NOISE_CAP) * noise[j, i] + np.float32(_NOISE_MARGIN), np.float32(_MOST_NOISE)
            )
            departure = least(np.float32(gap(departures[0, j, i], np.uint8(ZERO))), cap)
            calm = np.float32(np.uint8(free[j, i] & ~solid[j, i] & ~marks[j, i] & CHANGED))
            stirs = np.float32(np.uint8(free[j, i] & (marks[j, i] & MOVING > 0))) * (
                np.float32(1) - np.float32(1 - _SOLID_STIR) * np.float32(solid[j, i])
            )
            noise[j, i] += np.float32(noise_rate) * calm * (departure - noise[j, i])
            unrest[j, i] += np.float32(unrest_rate) * (stirs - unrest[j, i])


@kernel
def _replace(
    samples: Array, first: Array, departures: Array, drawn: Array, slots: Array, room: Array
) -> None:
    """The departure of each pixel that is `drawn` takes the place of one sample, the same for a whole row."""
    for j in range(len(drawn)):
        count, k = np.uint64(0), np.uint64(slots[j])
        for i in range(drawn.shape[1]):  # listed first, since a branch on a lot cannot be predicted
            room[count] = i
            count += drawn[j, i]
        for n in range(count):
            x = room[n]
            for channel in range(_CHANNELS):
                samples[j, x, np.uint64(channel * _SAMPLES) + k] = departures[channel, j, x]
                if k < _MATCHES:
                    first[k, channel, j, x] = departures[channel, j, x]
