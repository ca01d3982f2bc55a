"""The motion-based particle filter of Bouaynaya and Schonfeld, section 2."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from live.imaging.geometry import Array, bounds, box_at, centre, ellipse_points, transform
from live.imaging.jit import kernel
from live.imaging.picture import Picture, Planes
from live.imaging.sampling import COLOUR_BINS, bilinear, colour_bin_at
from live.motion.adaptive import region_shift
from live.tracking.filter.method import Flow, Fraction, Method, Particles
from live.tracking.filter.particles import MotionProposal, ParticleFilter, Proposal, RandomWalk

_LOG_SCALE_SPREAD = 0.015  # a frame
_ANGLE_SPREAD = 0.03  # radians a frame
_MAX_LOG_SCALE = 1.5  # either way from the first size
_SAMPLES_PER_SIDE = 32  # chooses the pyramid level
_OUTLINE_POINTS = 48
_PROBE_SIDE, _PROBE_STEPS_PER_SIZE = 7, 10  # the grid of positions that a probe tries

_NORMALS = 20
_NORMAL_SAMPLES = 5  # each side of the ellipse
_EDGE_CONTRAST = 10.0  # grey levels
_EDGE_FALLOFF = 8  # twice the variance of an edge's distance, in samples squared

_DISC_POINTS = 256
_LEARNING_RATE = 0.03  # a frame
_CHANCE_LIKENESS, _LIKENESS_RANGE = 0.3, 0.6  # Bhattacharyya coefficients that span confidence 0 to 1
_FOUR_BRIGHTNESSES = 0xCFF  # a mask that merges colour bins; so few samples cannot fill more

# A sunflower spiral covers the disc evenly.
_TURNS = np.arange(_DISC_POINTS)
_DISC = np.sqrt((_TURNS + 0.5) / len(_TURNS)) * np.exp(1j * _TURNS * math.pi * (3 - math.sqrt(5)))


class Ellipse(Method):
    """The state is `[x, y, log semi-major axis, angle]`; the ratio of the axes stays as it began."""

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 50
        proposal: bool = True
        """Whether particles follow the block vectors. Without it, they diffuse where they were."""
        spread: Fraction = 0.06
        """Diffusion a frame, as a share of the target's size."""
        colour_sigma: Annotated[float, Meta(ge=1e-6, le=1)] = 0.1
        """Width of the colour likelihood, in Bhattacharyya distance."""

    def __init__(self, picture: Picture, box: Array, settings: Settings, rng: np.random.Generator) -> None:
        self._settings = settings
        width, height = box[2:]
        self._ratio = min(width, height) / max(width, height)
        self._state = np.array(
            [*centre(box), math.log(max(width, height) / 2), (height > width) * math.pi / 2]
        )
        self._start = self._state.copy()
        self._filter = ParticleFilter(self._state, settings.particles, rng)
        self._first_colours = self._colours = self._histogram(picture)
        self._publish()

    @property
    def box(self) -> Array:
        return self._box

    @property
    def particles(self) -> Array:
        return self._filter.states[:, :2]

    def step(self, picture: Picture, flow: Flow) -> float:
        planes, scale = self._planes(picture)
        model = self._model

        def colour(states: Array) -> Array:  # equations 18 to 20
            likeness = _likeness(planes, scale, states, self._ratio, _DISC, model)
            return (likeness - 1) / (2 * self._settings.colour_sigma**2)

        self._filter.step(
            self._proposal(flow), colour, lambda states: _edges(planes[0], scale, states, self._ratio)
        )
        low = [0, 0, self._start[2] - _MAX_LOG_SCALE, -np.inf]
        high = [*picture.size, self._start[2] + _MAX_LOG_SCALE, np.inf]
        np.clip(self._filter.states, low, high, out=self._filter.states)
        self._state = self._filter.mean
        self._publish()
        return _confidence(_likeness(planes, scale, self._state[None], self._ratio, _DISC, model)[0])

    def probe(self, picture: Picture, box: Array) -> tuple[float, Array]:
        states = np.tile(self._state_at(box), (_PROBE_SIDE**2, 1))
        offsets = np.indices((_PROBE_SIDE, _PROBE_SIDE)).reshape(2, -1).T - _PROBE_SIDE // 2
        states[:, :2] += offsets * box[2:] / _PROBE_STEPS_PER_SIZE
        likeness = _likeness(*self._planes(picture), states, self._ratio, _DISC, self._model)
        return _confidence(likeness.max()), box_at(states[likeness.argmax()], box[2:])

    def move_to(self, box: Array) -> None:
        self._state = self._state_at(box)
        self._filter.reset(self._state)
        self._publish()

    def learn(self, picture: Picture) -> None:
        self._colours = self._colours + _LEARNING_RATE * (self._histogram(picture) - self._colours)

    def _proposal(self, flow: Flow) -> Proposal:
        stride = self._settings.spread * self._side
        spread = np.array([stride, stride, _LOG_SCALE_SPREAD, _ANGLE_SPREAD])
        camera_shift = np.append(transform(flow.camera, self._state[:2]) - self._state[:2], [0, 0])
        shift = region_shift(flow.vectors) if self._settings.proposal else None
        if shift is None:
            return RandomWalk(spread, camera_shift)
        dynamics = RandomWalk(
            np.array([self._side, self._side, _LOG_SCALE_SPREAD, _ANGLE_SPREAD]), camera_shift
        )
        return MotionProposal(np.array([[*shift, 0, 0]]), spread, dynamics)

    @property
    def _side(self) -> float:
        return 2 * math.exp(self._state[2]) * math.sqrt(self._ratio)

    @property
    def _model(self) -> Array:
        return np.sqrt((self._first_colours + self._colours) / 2)

    def _state_at(self, box: Array) -> Array:
        growth = math.log(box[2] * box[3] / (self._box[2] * self._box[3])) / 2
        return np.array([*centre(box), self._state[2] + growth, self._state[3]])

    def _planes(self, picture: Picture) -> tuple[Planes, float]:
        level = picture.level_for(self._side / _SAMPLES_PER_SIDE)
        return picture.levels[level], 0.5**level

    def _histogram(self, picture: Picture) -> Array:
        histogram = np.zeros(COLOUR_BINS)
        _fill_histogram(*self._planes(picture), self._state, self._ratio, _DISC, histogram)
        return histogram

    def _publish(self) -> None:
        x, y, log_major, angle = self._state
        major = math.exp(log_major)
        self.ellipse = np.array([x, y, major, major * self._ratio, math.degrees(angle) % 180])
        self._box = bounds(ellipse_points(self.ellipse, _OUTLINE_POINTS))


def _confidence(likeness: float) -> float:
    return float(np.clip((likeness - _CHANCE_LIKENESS) / _LIKENESS_RANGE, 0, 1))


@kernel
def _fill_histogram(
    planes: Planes, scale: float, state: Array, ratio: float, disc: Array, out: Array
) -> None:
    axis = np.exp(complex(state[2], state[3]))
    out[:] = 0
    for spot in disc:
        point = (complex(state[0], state[1]) + axis * complex(spot.real, spot.imag * ratio)) * scale
        # Epanechnikov weights, which sum to 1: the rim is the likeliest to be background.
        colour = colour_bin_at(planes, point.real, point.imag) & _FOUR_BRIGHTNESSES
        out[colour] += 2 * (1 - spot.real**2 - spot.imag**2) / len(disc)


@kernel
def _likeness(planes: Planes, scale: float, states: Array, ratio: float, disc: Array, model: Array) -> Array:
    """Each state's Bhattacharyya coefficient with a histogram, given as its square root."""
    result, histogram = np.zeros(len(states)), np.empty(COLOUR_BINS)
    used = np.flatnonzero(model)
    for n in range(len(states)):
        _fill_histogram(planes, scale, states[n], ratio, disc, histogram)
        for index in used:
            result[n] += math.sqrt(histogram[index]) * model[index]
    return result


@kernel
def _edges(luma: Array, scale: float, states: Array, ratio: float) -> Array:
    """Equations 16 and 17: the nearest edge on each normal, with a floor for a missed one."""
    result = np.zeros(len(states))
    for n in range(len(states)):
        axis = np.exp(complex(states[n, 2], states[n, 3])) * scale
        for line in range(_NORMALS):
            cos, sin = math.cos(2 * math.pi * line / _NORMALS), math.sin(2 * math.pi * line / _NORMALS)
            point = complex(states[n, 0], states[n, 1]) * scale + axis * complex(cos, sin * ratio)
            normal = axis * complex(cos * ratio, sin)
            normal /= abs(normal)
            distance, contrast = float(_NORMAL_SAMPLES), 0.0
            behind = point - (_NORMAL_SAMPLES + 0.5) * normal
            last = bilinear(luma, behind.real, behind.imag)
            for offset in range(-_NORMAL_SAMPLES, _NORMAL_SAMPLES + 1):
                ahead = point + (offset + 0.5) * normal
                value = bilinear(luma, ahead.real, ahead.imag)
                if contrast > max(abs(value - last), _EDGE_CONTRAST):
                    distance = min(distance, abs(offset - 1))
                    contrast = 0.0
                else:
                    contrast = abs(value - last)
                last = value
            result[n] += math.log(1 + math.exp(-(distance**2) / _EDGE_FALLOFF))
    return result / 2  # neighbouring normals see the same edges, so each is half a measurement
