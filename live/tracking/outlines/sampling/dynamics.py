"""Second-order dynamics, fixed or learned. A state is a point of a shape space, then what it remembers."""

import math

import numpy as np

from live.imaging.geometry import Array
from live.tracking.outlines.affine import AffineSpace
from live.tracking.outlines.model import POSE, Model
from live.tracking.outlines.polygon import area
from live.tracking.outlines.sampling.shape_space import ShapeSpace

# Noise a frame beside the learned, since a target never moves just as those that were learned from.
_SPREAD_SHARE = 0.5  # of `spread`; a model explains the rest
_SHAPE_SPREAD = 0.2  # standard deviations
_LOG_SIZE_SPREAD, _ANGLE_SPREAD = 0.008, 0.012  # the angle's in radians
_SETTLING_DOUBLINGS = 5  # of one frame


class FixedDynamics:
    """The affine maps of one curve, at a damped velocity. A state is a point, then its last change."""

    def __init__(self, curve: Array, spread: float) -> None:
        self.space = AffineSpace(curve, spread)
        self.size = len(self.space.start)
        self.start = np.append(self.space.start, np.zeros(self.size))

    def advance(self, states: Array, rng: np.random.Generator) -> Array:
        points, last_changes = np.hsplit(states, 2)
        changes = self.space.changes(points, last_changes, rng.standard_normal(points.shape))
        return np.hstack([points + changes, changes])


class LearnedDynamics:
    """A state is the pose, then this frame's shape and move, then the last frame's.

    A move is the pose's change as the model learned it: in radii, and facing the model's way.
    """

    def __init__(self, model: Model, outline: Array, spread: float = 0.0) -> None:
        self.space, point = ShapeSpace.through(model, outline)
        self.size, still = len(point), np.zeros(POSE)
        self.start = np.concatenate([point, still, point[POSE:], still])
        self._facing = np.array([-1, 1, 1, -1]) if self.space.flipped else np.ones(POSE)
        self._first, self._second, learned = model.whole_dynamics
        jolt = _SPREAD_SHARE * spread * math.sqrt(area(outline)) / math.exp(point[2])
        added = np.append(np.full(len(model.modes), _SHAPE_SPREAD), [jolt, jolt, 0, 0])
        self._noise = _root(learned @ learned.T + np.diag(added**2))

    def first_states(self, count: int, rng: np.random.Generator) -> Array:
        """One outline does not show how it moves, so the moves are those that the dynamics settle to."""
        drift = np.block([[self._first, self._second], [np.eye(self.size, 2 * self.size)]])
        settled = np.pad(self._noise @ self._noise.T, (0, self.size))
        for _ in range(_SETTLING_DOUBLINGS):
            settled, drift = settled + drift @ settled @ drift.T, drift @ drift
        moves = np.r_[self.size - POSE : self.size, 2 * self.size - POSE : 2 * self.size]
        states = np.tile(self.start, (count, 1))
        states[:, POSE + moves] = rng.standard_normal((count, len(moves))) @ _root(settled[moves][:, moves]).T
        return states

    def advance(self, states: Array, rng: np.random.Generator) -> Array:
        states = self.expected(states, rng.standard_normal((len(states), self.size)) @ self._noise.T)
        states[:, 2:POSE] += rng.standard_normal((len(states), 2)) * (_LOG_SIZE_SPREAD, _ANGLE_SPREAD)
        return states

    def expected(self, states: Array, noise: Array | float = 0.0) -> Array:
        """The states a frame later, by equation 8."""
        pose, last, earlier = np.hsplit(states, [POSE, POSE + self.size])
        now = last @ self._first.T + earlier @ self._second.T + noise
        return np.hstack([pose + now[..., -POSE:] * self._units(pose), now, last])

    def after(self, state: Array, point: Array) -> Array:
        """The state a frame later, for a target that was then seen at `point`."""
        move = (point - state[: self.size])[:POSE] / self._units(state[:POSE])
        return np.concatenate([point, move, state[POSE : POSE + self.size]])

    def _units(self, pose: Array) -> Array:
        return self._facing * np.exp(pose[..., 2:3] * (1, 1, 0, 0))


def _root(covariance: Array) -> Array:
    """A factor of a covariance that may be singular."""
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.sqrt(np.maximum(variances, 0))
