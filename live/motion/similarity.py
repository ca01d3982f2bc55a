"""Fits a shift, turn and zoom to matched points, of which many may be wrong."""

import math
from functools import cache

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel

MATCH = np.dtype(
    [("start", np.complex128), ("end", np.complex128), ("weight", np.float64), ("error", np.float64)],
    align=True,
)
"""A point in two frames, as complex numbers. `error` is its distance from the fit."""

_RANSAC_TRIALS = 60
_FIRST_POINT_STRIDE = 37  # primes, which scatter the pairs
_SECOND_POINT_STRIDE = 11
_REWEIGHT_ITERATIONS = 6
_ERROR_SCALE_FACTOR = 2.5  # times the error a third of the way up the ranking
_LEAST_ERROR_SCALE = 0.1  # inlier radii
_RIDGE = 1e-6  # so that points which coincide give no turn


def fit_similarity(matches: Array, inlier_radius: float) -> tuple[complex, complex]:
    """Fits `end = turn * start + shift`, by sample consensus and then reweighting. Sets each `error`."""
    return _reweight(matches, *_sample_consensus(matches, _pairs(len(matches)), inlier_radius), inlier_radius)


@cache
def _pairs(count: int) -> Array:
    """In a fixed order, so that the result repeats."""
    trials = np.arange(_RANSAC_TRIALS)
    first = trials * _FIRST_POINT_STRIDE
    return (
        np.column_stack([first, first + count // 3 + trials * _SECOND_POINT_STRIDE % (count // 3 + 1)])
        % count
    )


@kernel
def _sample_consensus(matches: Array, pairs: Array, inlier_radius: float) -> tuple[complex, complex]:
    turn, shift, best = 1 + 0j, 0j, -1.0
    for trial in range(_RANSAC_TRIALS):
        a, b = matches[pairs[trial, 0]], matches[pairs[trial, 1]]
        span = b.start - a.start
        spread = (span * span.conjugate()).real  # a complex division is slow to compile
        trial_turn = (b.end - a.end) * span.conjugate() * (1 / spread) if spread > 0 else 1 + 0j
        trial_shift = a.end - trial_turn * a.start
        score = 0.0
        for match in matches:
            miss = (trial_turn * match.start + trial_shift - match.end) * (1 / inlier_radius)
            score += math.sqrt(match.weight) / (1 + miss.real * miss.real + miss.imag * miss.imag)
        if score > best:
            turn, shift, best = trial_turn, trial_shift, score
    return turn, shift


@kernel
def _reweight(matches: Array, turn: complex, shift: complex, inlier_radius: float) -> tuple[complex, complex]:
    for iteration in range(_REWEIGHT_ITERATIONS + 1):
        for match in matches:
            miss = turn * match.start + shift - match.end
            match.error = math.sqrt(miss.real * miss.real + miss.imag * miss.imag)
        if iteration == _REWEIGHT_ITERATIONS:
            break
        low, high = -1.0, math.inf  # they close in on the error a third of the way up the ranking
        for match in matches:
            if low < match.error < high:
                rank = 0
                for other in matches:
                    rank += other.error <= match.error
                low, high = (low, match.error) if rank > len(matches) // 3 else (match.error, high)
        scale = max(_ERROR_SCALE_FACTOR * high, _LEAST_ERROR_SCALE * inlier_radius)
        mass = spread = 0.0
        starts = ends = products = 0j
        for match in matches:
            doubt = 1 + match.error * match.error / (scale * scale)
            weight = match.weight / (doubt * doubt)
            start = weight * match.start
            mass, starts, ends = mass + weight, starts + start, ends + weight * match.end
            spread += (match.start * start.conjugate()).real
            products += match.end * start.conjugate()
        middle = starts * (1 / mass)
        spread -= (starts * middle.conjugate()).real
        turn = (products - ends * middle.conjugate() + _RIDGE) * (1 / (spread + _RIDGE))
        shift = ends * (1 / mass) - turn * middle
    return turn, shift
