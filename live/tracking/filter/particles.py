"""The one particle filter, and the proposals that methods share."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from live.imaging.geometry import Array
from live.imaging.jit import kernel

Proposal = Callable[[Array, Array, Generator], tuple[Array, Array]]
"""From states and log weights to new states, and their log weights before any measurement."""
Cue = Callable[[Array], Array]
"""From states to their log likelihoods."""

_RESAMPLE_SHARE = 0.5  # of the particles; with fewer effective ones, they are resampled
_NEGLIGIBLE_LOG_RATIO = 20  # a term this far below the largest is left out of a sum


class ParticleFilter:
    def __init__(self, state: Array, count: int, rng: Generator) -> None:
        self.states = np.tile(np.asarray(state, float), (count, 1))
        self.log_weights = np.full(count, -np.log(count))
        self._rng = rng

    @property
    def weights(self) -> Array:
        return np.exp(self.log_weights)

    @property
    def mean(self) -> Array:
        return self.weights @ self.states

    def mode(self, reach: Array) -> Array:
        """The mean of the particles within `reach` of the best, since that of two modes is on neither."""
        near = (np.abs(self.states - self.states[np.argmax(self.log_weights)]) <= reach).all(axis=1)
        weights = self.weights * near
        return weights @ self.states / weights.sum()

    def reset(self, state: Array) -> None:
        self.states[:] = state
        self.log_weights[:] = -np.log(len(self.states))

    def step(self, proposal: Proposal, *cues: Cue) -> None:
        weights = self.weights
        if 1 / (weights @ weights) < len(weights) * _RESAMPLE_SHARE:
            self.resample()
        self.states, log_weights = proposal(self.states, self.log_weights, self._rng)
        self.log_weights = _normalised(sum((cue(self.states) for cue in cues), log_weights))

    def resample(self) -> None:
        self.states = self.states.take(systematic(self.weights, self._rng.random()), axis=0)
        self.log_weights = np.full(len(self.states), -math.log(len(self.states)))


@dataclass(frozen=True)
class RandomWalk:
    """Samples from the dynamics themselves, so the weights carry over."""

    spread: Array
    shift: Array | float = 0.0

    def __call__(self, states: Array, log_weights: Array, rng: Generator) -> tuple[Array, Array]:
        return states + self.shift + self.spread * rng.standard_normal(states.shape), log_weights


@dataclass(frozen=True)
class MotionProposal:
    """Samples where the blocks went, and weighs by equation 6 of Bouaynaya and Schonfeld."""

    shifts: Array
    """One row for each guess at the motion. Particles take them in turn."""
    spread: Array
    dynamics: RandomWalk

    def __call__(self, states: Array, log_weights: Array, rng: Generator) -> tuple[Array, Array]:
        means = states + self.shifts[np.arange(len(states)) % len(self.shifts)]
        drawn = means + self.spread * rng.standard_normal(states.shape)
        prior = log_mixture(drawn, states + self.dynamics.shift, log_weights, self.dynamics.spread)
        return drawn, prior - log_mixture(drawn, means, np.zeros(len(states)), self.spread)


@kernel
def systematic(weights: Array, offset: float) -> Array:
    """Indices drawn at evenly spaced points of the cumulative weight."""
    count = len(weights)
    chosen = np.empty(count, np.int64)
    source, reached = 0, weights[0]
    for n in range(count):
        while reached < (n + offset) / count and source < count - 1:
            source += 1
            reached += weights[source]
        chosen[n] = source
    return chosen


@kernel
def log_mixture(points: Array, means: Array, log_weights: Array, spread: Array) -> Array:
    """The log density, up to a constant, of Gaussians that share a diagonal covariance."""
    result, terms = np.empty(len(points)), np.empty(len(means))
    precision = 0.5 / spread**2
    for n in range(len(points)):
        for m in range(len(means)):
            term = log_weights[m]
            for axis in range(points.shape[1]):
                term -= precision[axis] * (points[n, axis] - means[m, axis]) ** 2
            terms[m] = term
        result[n] = _log_sum(terms)
    return result


@kernel
def _log_sum(terms: Array) -> float:
    peak, total = terms.max(), 0.0
    for term in terms:
        if term > peak - _NEGLIGIBLE_LOG_RATIO:
            total += np.exp(term - peak)
    return peak + np.log(total)


@kernel
def _normalised(log_weights: Array) -> Array:
    total = _log_sum(log_weights)
    return log_weights - total if np.isfinite(total) else np.full(len(log_weights), -np.log(len(log_weights)))
