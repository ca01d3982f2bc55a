"""The one particle filter, and the proposals that methods share."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel

Proposal = Callable[[Array, Array, Generator], tuple[Array, Array]]
"""From states and log weights to new states, and their log weights before any measurement."""
Cue = Callable[[Array], Array]
"""From states to their log likelihoods."""

_RESAMPLE_SHARE = 0.5  # of the particles; with fewer effective ones, they are resampled
_NEGLIGIBLE_LOG_RATIO = 20  # a term this far below the largest is left out of a sum


class ParticleFilter:
    weights: Array
    log_weights: Array
    _effective_count: float

    def __init__(self, state: Array, count: int, rng: Generator) -> None:
        self.states = np.tile(np.asarray(state, float), (count, 1))
        self._even, self._rng = (np.full(count, -math.log(count)), np.full(count, 1 / count)), rng
        self._level()

    @property
    def mean(self) -> Array:
        return self.weights.dot(self.states)

    def mode(self, reach: Array) -> Array:
        """The mean of the particles within `reach` of the best, since that of two modes is on neither."""
        mean = np.zeros(len(reach))
        _mean_near(self.states, self.weights, int(self.weights.argmax()), reach, mean)
        return mean

    def reset(self, state: Array) -> None:
        self.states[:] = state
        self._level()

    def step(self, proposal: Proposal, *cues: Cue) -> None:
        if self._effective_count < len(self.states) * _RESAMPLE_SHARE:
            self.resample()
        self.states, log_weights = proposal(self.states, self.log_weights, self._rng)
        for cue in cues:
            log_weights = log_weights + cue(self.states)
        self.log_weights, self.weights = np.empty(len(log_weights)), np.empty(len(log_weights))
        self._effective_count = _normalise(log_weights, self.log_weights, self.weights)
        if not math.isfinite(self._effective_count):  # every particle was ruled out
            self._level()

    def resample(self) -> None:
        self.states = self.states.take(systematic(self.weights, self._rng.random()), axis=0)
        self._level()

    def _level(self) -> None:
        (self.log_weights, self.weights), self._effective_count = self._even, float(len(self.states))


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
        one_each = len(self.shifts) == len(states)
        means = states + (self.shifts if one_each else self.shifts[np.arange(len(states)) % len(self.shifts)])
        drawn = means + self.spread * rng.standard_normal(states.shape)
        prior = log_mixture(drawn, states + self.dynamics.shift, log_weights, self.dynamics.spread)
        return drawn, prior - log_mixture(drawn, means, np.zeros(len(states)), self.spread)


def systematic(weights: Array, offset: float) -> Array:
    """Indices drawn at evenly spaced points of the cumulative weight."""
    chosen = np.empty(len(weights), np.intp)
    _draw(weights, offset, chosen)
    return chosen


def log_mixture(points: Array, means: Array, log_weights: Array, spread: Array) -> Array:
    """The log density, up to a constant, of Gaussians that share a diagonal covariance."""
    result = np.empty(len(points))
    _log_mixture(points, means.T.copy(), log_weights, spread, np.empty(len(means)), result)
    return result


@kernel
def _draw(weights: Array, offset: float, chosen: Array) -> None:
    source, reached, count = 0, weights[0], weights.size
    for n in range(count):
        while reached < (n + offset) / count and source < count - 1:
            source += 1
            reached += weights[source]
        chosen[n] = source


@kernel
def _log_mixture(
    points: Array, means: Array, log_weights: Array, spread: Array, terms: Array, result: Array
) -> None:
    """`means` has a row for each axis."""
    for n in range(result.size):
        for m in range(terms.size):
            terms[m] = log_weights[m]
        for axis in range(spread.size):
            at, precision = points[n, axis], 0.5 / (spread[axis] * spread[axis])
            for m in range(terms.size):
                terms[m] -= precision * (at - means[axis, m]) * (at - means[axis, m])
        top, total = _largest(terms), 0.0
        for m in range(terms.size):
            # The exponential as a series for a 64th of the gap, squared six times. Unlike exp, it vectorises.
            x = (terms[m] - top) / 64
            share = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720)))))
            for _ in range(6):
                share *= share
            total += share if x > -_NEGLIGIBLE_LOG_RATIO / 64 else 0.0
        result[n] = top + math.log(total)


@kernel
def _normalise(raw: Array, log_weights: Array, weights: Array) -> float:
    """Fills both kinds of weight from `raw` log weights, and gives the effective number of particles."""
    top, total, squares = _largest(raw), 0.0, 0.0
    for n in range(raw.size):
        weights[n] = math.exp(raw[n] - top)
        total, squares = total + weights[n], squares + weights[n] * weights[n]
    log_total = top + math.log(total)
    for n in range(raw.size):
        log_weights[n], weights[n] = raw[n] - log_total, weights[n] / total
    return total * total / squares


@inner_kernel
def _largest(values: Array) -> float:
    top = -math.inf
    for n in range(values.size):
        top = values[n] if values[n] > top else top
    return top


@kernel
def _mean_near(states: Array, weights: Array, best: int, reach: Array, mean: Array) -> None:
    total = 0.0
    for n in range(weights.size):
        for axis in range(reach.size):
            if abs(states[n, axis] - states[best, axis]) > reach[axis]:
                break
        else:
            total += weights[n]
            for axis in range(reach.size):
                mean[axis] += weights[n] * states[n, axis]
    for axis in range(reach.size):
        mean[axis] /= total
