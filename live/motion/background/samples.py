"""Samples of how each pixel has departed from the reference, in colour and in texture.

As in ViBe (Barnich and Van Droogenbroeck, 2011), a pixel is background if it is near two of its samples.
As in SuBSENSE (St-Charles, Bilodeau and Bergevin, 2015), how near, and how soon a sample is replaced,
follow how the pixel has behaved.
"""

import math
from collections.abc import Callable

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.lighting import BLACK, GREY, Lighting
from live.motion.background.marks import CHANGED, DARK, LIT, MOVING, RESTLESS, SHADED, TEXTURED

_SAMPLES, _MATCHES = 16, 2
_CHANNELS = 4  # luma, two of chroma, and detail
_ZERO = 128  # a departure is stored with this added

# A sample's radius, in grey levels.
_LEAST_RADIUS = 8.0
_RADIUS_PER_LUMA = 0.03
_RADIUS_PER_NOISE = 2.0
_RADIUS_PER_UNREST = 3.0  # times itself, for a pixel that flips all the time
_CHROMA_RADIUS, _DETAIL_RADIUS = 0.5, 0.6  # of the luma's
_FIRST_NOISE, _MOST_NOISE = 2.0, 12.0

_DARKEST_SHADOW = 0.52  # of the background's brightness
_DARKEST_HARD_SHADOW = 0.25
_MOST_TINT = 4.5  # chroma levels by which a shadow or a light differs

_NOISE_SECONDS, _UNREST_SECONDS = 3.0, 8.0  # time constants
_RESTLESS_UNREST = 0.03
_SAMPLE_SECONDS = 0.4  # between new samples of a background pixel
_THING_SLOWDOWN = 10


class Samples:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._rng = np.random.default_rng(0)
        self._samples = np.full((shape[0], _SAMPLES, _CHANNELS, shape[1]), _ZERO, np.uint8)
        self._departures = np.empty((shape[0], _CHANNELS, shape[1]), np.uint8)
        self._noise = np.full(shape, _FIRST_NOISE, np.float32)
        self._unrest = np.zeros(shape, np.float32)
        """The share of the time for which it has been changed and flickering."""
        self._lots = self._rng.integers(0, 255, 2 * math.prod(shape), np.uint8)

    def compare(self, planes: Array, lighting: Lighting, slack: Array) -> tuple[Array, Array]:
        """Each pixel's marks, and its distance from the reference. `slack` widens the radius."""
        return _compare(
            planes,
            lighting.expected,
            lighting.detail,
            slack,
            self._noise,
            self._unrest,
            self._samples,
            self._departures,
        )

    def learn(self, marks: Array, things: Array, free: Array, seconds: float, age: float) -> None:
        """Takes in the frame that was last compared, where it is `free`. A young model learns faster.

        What changes within `things` may be traffic that has no target yet, and is learned slowly.
        """
        noise_rate, unrest_rate = (
            1 - math.exp(-seconds / min(usual, age)) for usual in (_NOISE_SECONDS, _UNREST_SECONDS)
        )
        weights = free * (_THING_SLOWDOWN - (_THING_SLOWDOWN - 1) * things)
        stirring = (marks & MOVING > 0) & free & ~things
        _adapt(self._departures, marks, stirring, free, self._noise, self._unrest, noise_rate, unrest_rate)
        chance = min(seconds / min(_SAMPLE_SECONDS, age / 4), 1.0)
        chances = cv2.convertScaleAbs(weights, alpha=255 * chance / _THING_SLOWDOWN)
        lots = self._lots[self._rng.integers(marks.size) :][: marks.size].reshape(marks.shape)
        _replace(self._samples, self._departures, lots, chances, self._rng.integers(0, _SAMPLES, len(marks)))

    def move(self, carry: Callable[[Array, float], Array]) -> None:
        """Follows the reference to another view. The samples start again, but the radii are kept."""
        self._noise, self._unrest = carry(self._noise, _FIRST_NOISE), carry(self._unrest, 0)
        self._samples[:] = _ZERO

    def forget(self, where: Array) -> None:
        rows, columns = np.divmod(np.flatnonzero(where.view(bool)), where.shape[1])
        self._samples[rows, :, :, columns] = _ZERO


@kernel
def _stored(departure: float) -> int:
    return np.uint8(min(max(departure + np.float32(_ZERO + 0.5), np.float32(0)), np.float32(255)))


@kernel
def _gap(first: int, second: int) -> int:
    return np.uint8(max(first, second) - min(first, second))


@kernel
def _compare(
    planes: Array,
    expected: Array,
    detail: Array,
    slack: Array,
    noise: Array,
    unrest: Array,
    samples: Array,
    departures: Array,
) -> tuple[Array, Array]:
    height, width = noise.shape
    marks, distance = np.empty((height, width), np.uint8), np.empty((height, width), np.uint8)
    radii, counts = np.empty((3, width), np.uint8), np.empty((2, width), np.uint8)
    for j in range(height):
        for channel in range(3):
            seen, known, out = planes[channel, j], expected[channel, j], departures[j, channel]
            for i in range(width):
                out[i] = _stored(np.float32(seen[i]) - known[i])
        details, out = detail[j], departures[j, 3]
        for i in range(width):
            out[i] = _stored(details[i])
        _radii(expected[0, j], slack[j], noise[j], unrest[j], radii[0], radii[1], radii[2])
        _count_matches(departures[j], samples[j], radii, counts[0], counts[1])
        _mark(planes, expected, j, unrest[j], counts[0], counts[1], marks[j], distance[j])
    return marks, distance


@kernel
def _radii(
    lumas: Array, slack: Array, noise: Array, unrest: Array, luma: Array, chroma: Array, detail: Array
) -> None:
    for i in range(lumas.size):
        calm = (
            np.float32(_LEAST_RADIUS)
            + np.float32(_RADIUS_PER_LUMA) * lumas[i]
            + np.float32(_RADIUS_PER_NOISE) * noise[i]
        )
        radius = min(
            calm * (np.float32(1) + np.float32(_RADIUS_PER_UNREST) * unrest[i]) + slack[i], np.float32(255)
        )
        luma[i] = np.uint8(radius)
        chroma[i] = np.uint8(np.float32(_CHROMA_RADIUS) * radius)
        detail[i] = np.uint8(np.float32(_DETAIL_RADIUS) * radius)


@kernel
def _count_matches(seen: Array, samples: Array, radii: Array, colours: Array, textures: Array) -> None:
    """One row against its samples. It is all in bytes and has no branch, so that it is vectorised."""
    colours[:], textures[:] = 0, 0
    for k in range(_SAMPLES):
        for i in range(colours.size):
            luma_radius, chroma_radius, detail_radius = radii[0, i], radii[1, i], radii[2, i]
            luma = _gap(seen[0, i], samples[k, 0, i])
            chroma = max(_gap(seen[1, i], samples[k, 1, i]), _gap(seen[2, i], samples[k, 2, i]))
            alike = _gap(seen[3, i], samples[k, 3, i]) <= detail_radius
            near = (luma <= detail_radius) | (alike & (luma <= luma_radius))  # new detail makes less do
            colours[i] += np.uint8(near & (chroma <= chroma_radius))
            textures[i] += np.uint8(alike)


@kernel
def _mark(
    planes: Array,
    expected: Array,
    row: int,
    unrest: Array,
    colours: Array,
    textures: Array,
    marks: Array,
    distance: Array,
) -> None:
    black, grey, one = np.float32(BLACK), np.float32(GREY), np.float32(1)
    ys, us, vs = planes[0, row], planes[1, row], planes[2, row]
    known_ys, known_us, known_vs = expected[0, row], expected[1, row], expected[2, row]
    for i in range(marks.size):
        y, u, v = np.float32(ys[i]) - black, np.float32(us[i]) - grey, np.float32(vs[i]) - grey
        known_y, known_u, known_v = known_ys[i] - black, known_us[i] - grey, known_vs[i] - grey
        light = y / max(known_y, one)
        same_hue = (u - light * known_u) ** 2 + (v - light * known_v) ** 2 < np.float32(_MOST_TINT**2)
        whiter = u * u + v * v < known_u * known_u + known_v * known_v + np.float32(_MOST_TINT**2)
        kind = (
            CHANGED
            + TEXTURED * (textures[i] < _MATCHES)
            + SHADED * (same_hue & (light > np.float32(_DARKEST_SHADOW)) & (light < one))
            + DARK
            * (same_hue & (light > np.float32(_DARKEST_HARD_SHADOW)) & (light <= np.float32(_DARKEST_SHADOW)))
            + LIT * ((same_hue | whiter) & (light >= one))
        )
        marks[i] = kind * (colours[i] < _MATCHES) + RESTLESS * (unrest[i] > np.float32(_RESTLESS_UNREST))
        square = (y - known_y) ** 2 + np.float32(4) * ((u - known_u) ** 2 + (v - known_v) ** 2)
        distance[i] = np.uint8(min(np.sqrt(square) + one, np.float32(255)))


@kernel
def _adapt(
    departures: Array,
    marks: Array,
    stirring: Array,
    free: Array,
    noise: Array,
    unrest: Array,
    noise_rate: float,
    unrest_rate: float,
) -> None:
    fast, slow = np.float32(noise_rate), np.float32(unrest_rate)
    for j in range(len(marks)):
        for i in range(marks.shape[1]):
            gap = min(np.float32(_gap(departures[j, 0, i], np.uint8(_ZERO))), np.float32(_MOST_NOISE))
            calm = np.float32(free[j, i] & ~marks[j, i] & CHANGED)
            noise[j, i] += fast * calm * (gap - noise[j, i])
            unrest[j, i] += slow * (np.float32(stirring[j, i]) - unrest[j, i])


@kernel
def _replace(samples: Array, departures: Array, lots: Array, chances: Array, slots: Array) -> None:
    """Where a pixel's lot is under its chance, its departure takes the place of one sample."""
    for j in range(len(lots)):
        row = samples[j, slots[j]]
        for channel in range(_CHANNELS):
            for i in range(lots.shape[1]):
                drawn = np.uint8(255 * (lots[j, i] < chances[j, i]))
                row[channel, i] = (departures[j, channel, i] & drawn) | (row[channel, i] & ~drawn)
