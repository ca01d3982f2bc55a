"""One automatically found target: a particle filter on the foreground and the target's own colours."""

import math
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array, box_at, centre, transform
from live.imaging.jit import kernel
from live.imaging.picture import Planes
from live.imaging.sampling import nearest
from live.tracking.filter.particles import ParticleFilter

_PARTICLES = 80
_SHOWS = 0.15  # the least share of it that counts as seeing it
_GRID = (14, 7)
_SHARPNESS = 28.0
_COLOUR_SIGMA = 30.0
_LOOK_SECONDS, _SIZE_SECONDS, _VELOCITY_SECONDS = 1.0, 0.35, 0.35
_WANDER = 0.27  # in sizes, over a second


class Observation(NamedTuple):
    """One frame, in the overview's pixels, which are what movers are measured in."""

    planes: Planes
    foreground: Array
    claimed: Array
    """Pixels that a nearer mover accounts for."""
    camera: Array
    seconds: float


class BlobTrack:
    def __init__(self, observation: Observation, box: Array, rng: np.random.Generator) -> None:
        self.id = 0
        """0 until it has proved itself."""
        self.box, self.size = box, box[2:].copy()
        self.velocity = np.zeros(2)
        """With the camera's motion taken out."""
        self.picture_velocity = np.zeros(2)
        self.origin, self.path = centre(box), 0.0
        self.frames, self.unseen, self.still, self.misfit = 1, 0.0, 0.0, 0.0
        self.alone = self.doubled = 0.0
        """Seconds for which it had a blob to itself, and for which it seemed a copy of another."""
        self.support = 1.0
        """The share of its usual pixels that show."""
        self._filter = ParticleFilter(centre(box), _PARTICLES, rng)
        self._look = self._sample(observation, box)
        self._expected, self._swept = centre(box), np.zeros(2)

    @property
    def particles(self) -> Array:
        return self._filter.states

    @property
    def area(self) -> float:
        return float(self._look[..., 3].mean() * self.size.prod())

    def follow(self, observation: Observation, matched: Array | None) -> None:
        """Moves to where its colours are on the foreground. `matched` is the block vectors' shift."""
        middle, seconds = centre(self.box), min(observation.seconds, 0.5)
        self._swept, self.origin = (
            transform(observation.camera, middle) - middle,
            transform(observation.camera, self.origin),
        )
        self._expected = middle + self._swept + self.velocity * seconds
        spread = (
            _WANDER
            * math.sqrt(self.size.prod() * (seconds + 0.2 * min(self.unseen, 1)))
            * (2 if self.frames < 4 else 1)
        )

        def proposal(states: Array, _: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            # A blob's edges settle the last position, so particles start afresh from there.
            drawn = self._expected + spread * rng.standard_normal(states.shape)
            drawn[0] = self._expected
            if matched is not None:
                drawn[1::4] = middle + matched + 0.3 * (drawn[1::4] - self._expected)
            return drawn, -0.25 * (((drawn - self._expected) / spread) ** 2).sum(axis=1)

        self._filter.step(proposal, lambda states: _SHARPNESS * self._score(observation, states)[:, 0])
        found = self._filter.mode(self.size / 3)
        self.support = self._score(observation, found[None])[0, 1]
        self.box = box_at(found if self.support > _SHOWS else self._expected, self.size)

    def likeness(self, observation: Observation, box: Array) -> float:
        """How well its colours match a blob's, from 0 to 1."""
        other = self._sample(observation, box)
        weights = self._look[..., 3] * other[..., 3] + 1e-6
        squares = ((self._look[..., :3] - other[..., :3]) ** 2).sum(axis=2)
        return float(np.average(1 / (1 + squares / _COLOUR_SIGMA**2), weights=weights))

    def measure(self, observation: Observation, box: Array, at_once: bool = False) -> None:
        """Takes a blob that is all of this mover, and nothing else."""
        young = 1.0 if at_once else 1 / self.frames

        def rate(seconds: float) -> float:
            return max(1 - math.exp(-observation.seconds / seconds), young)

        self.size += rate(_SIZE_SECONDS) * (box[2:] - self.size)
        self.box = box_at(centre(box), (box[2:] + self.size) / 2)
        seen = self._sample(observation, self.box)
        known = self._look[..., 3:] > 0.05
        self._look[..., :3] += (
            seen[..., 3:] * np.where(known, rate(_LOOK_SECONDS), 1) * (seen - self._look)[..., :3]
        )
        self._look[..., 3] += rate(_LOOK_SECONDS) * (seen - self._look)[..., 3]
        self.support, self.misfit, self.doubled = 1.0, 0.0, 0.0

    def settle(self, seconds: float) -> None:
        """Ends the frame."""
        seen = self.support > _SHOWS
        self.unseen = 0.0 if seen else self.unseen + seconds
        if seen:
            rate = max(
                (1 - math.exp(-seconds / _VELOCITY_SECONDS)) * min(self.support + 0.1, 1), 1 / self.frames
            )
            step = np.clip(centre(self.box) - self._expected, -self.size / 2, self.size / 2)
            self.path += float(np.linalg.norm(step + self.velocity * seconds))
            self.velocity += rate * step / seconds
            self.frames += 1
        self.picture_velocity = self.velocity + self._swept / seconds
        self.still = self.still + seconds if np.linalg.norm(self.velocity) < 0.15 * self.size.max() else 0.0

    def _sample(self, observation: Observation, box: Array) -> Array:
        return _grid(observation.planes, observation.foreground, np.asarray(box, float), *_GRID)

    def _score(self, observation: Observation, middles: Array) -> Array:
        return _scores(
            observation.planes, observation.foreground, observation.claimed, self._look, self.size, middles
        )


@kernel
def _colour(planes: Planes, x: float, y: float) -> tuple[float, float, float]:
    u, v = nearest(planes[1], x / 2, y / 2), nearest(planes[2], x / 2, y / 2)
    return float(nearest(planes[0], x, y)), 3.0 * u, 3.0 * v


@kernel
def _grid(planes: Planes, foreground: Array, box: Array, rows: int, columns: int) -> Array:
    """Colour, and whether it is foreground, at a grid of points over the box."""
    look = np.empty((rows, columns, 4))
    for j in range(rows):
        for i in range(columns):
            x, y = box[0] + (i + 0.5) / columns * box[2], box[1] + (j + 0.5) / rows * box[3]
            look[j, i, 0], look[j, i, 1], look[j, i, 2] = _colour(planes, x, y)
            look[j, i, 3] = nearest(foreground, x, y) > 0
    return look


@kernel
def _scores(
    planes: Planes, foreground: Array, claimed: Array, look: Array, size: Array, middles: Array
) -> Array:
    """For each position, the fit from 0 to 1, and the share of the look that shows there."""
    rows, columns = look.shape[:2]
    result = np.zeros((len(middles), 2))
    for n in range(len(middles)):
        for j in range(rows):
            y = middles[n, 1] + ((j + 0.5) / rows - 0.5) * size[1]
            for i in range(columns):
                x, weight = middles[n, 0] + ((i + 0.5) / columns - 0.5) * size[0], look[j, i, 3]
                if not (0 <= x < foreground.shape[1] and 0 <= y < foreground.shape[0]):
                    result[n, 0] += 0.5 * weight
                elif foreground[int(y), int(x)]:
                    luma, u, v = _colour(planes, x, y)
                    square = (luma - look[j, i, 0]) ** 2 + (u - look[j, i, 1]) ** 2 + (v - look[j, i, 2]) ** 2
                    match = 1 / (1 + square / _COLOUR_SIGMA**2)
                    hidden = claimed[int(y), int(x)] > 0  # it may be behind, so this says little
                    result[n, 0] += weight * (0.3 + 0.2 * match if hidden else 0.3 + 0.7 * match)
                    result[n, 1] += weight * (0.0 if hidden else 0.5 + 0.5 * match)
    return result / (look[:, :, 3].sum() + 1e-6)
