"""Sorts frames into motion phases without labels, and models each connected pair (thesis 4.2)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from live.errors import InputError
from live.imaging.geometry import Array

_LEAST_TRANSITION_PROBABILITY = 0.04  # a rarer transition is taken for noise
_POOLED_SAMPLES = 8.0  # how many samples' worth of the pooled covariance steadies each pair's own
_FEWEST_TRANSITIONS = 2  # times that a pair must be seen
_SMOOTHING_SIGMA = 1.0  # frames
_VARIANCE_FLOOR = 1e-3  # of coefficients whose variance is 1


def sort_into_phases(sequences: list[Array], count: int) -> list[Array]:
    """Labels from the angle of shape against its rate of change, which goes once round in a cycle.

    That tells opening from closing, which look the same in one frame. Each phase gets as many frames.
    """
    centred = [gaussian_filter1d(one - one.mean(axis=0), _SMOOTHING_SIGMA, axis=0) for one in sequences]
    pooled = np.vstack(centred)
    main = np.linalg.eigh(pooled.T @ pooled)[1][:, -1]
    projections = [one @ main for one in centred]
    rates = [np.gradient(projection) for projection in projections]
    scales = [np.concatenate(side).std() + 1e-9 for side in (projections, rates)]
    angles = [
        np.arctan2(-rate / scales[1], projection / scales[0]) for projection, rate in zip(projections, rates)
    ]
    edges = np.quantile(np.concatenate(angles), np.arange(1, count) / count)
    return [np.searchsorted(edges, angle) for angle in angles]


def chain(states: list[Array], labels: list[Array], count: int) -> dict[str, Array]:
    """The Markov chain, and each connected pair's joint Gaussian, as fields of a `Model`."""
    joint = np.vstack([np.hstack([one[:-1], one[1:]]) for one in states])
    starts, ends = (np.concatenate([one[part] for one in labels]) for part in (np.s_[:-1], np.s_[1:]))
    counts = np.zeros((count, count))
    np.add.at(counts, (starts, ends), 1)
    fewest = np.maximum(
        _LEAST_TRANSITION_PROBABILITY * counts.sum(axis=1, keepdims=True), _FEWEST_TRANSITIONS
    )
    counts[counts < fewest] = 0
    if not (counts.any(axis=0).all() and counts.any(axis=1).all()):
        raise InputError(
            f"The outlines change too little to show {count} phases. Give more, or fewer --phases."
        )
    pairs = np.argwhere(counts)
    groups = [joint[(starts == start) & (ends == end)] for start, end in pairs]
    scatters = np.array([(group - group.mean(axis=0)).T @ (group - group.mean(axis=0)) for group in groups])
    sizes = counts[*pairs.T][:, None, None]
    pooled = scatters.sum(axis=0) / sizes.sum() + _VARIANCE_FLOOR * np.eye(joint.shape[1])
    everything, phases = np.vstack(states), np.concatenate(labels)
    return {
        "phase_means": np.array([everything[phases == phase].mean(axis=0) for phase in range(count)]),
        "phase_shares": np.bincount(phases) / len(phases),
        "transitions": counts / counts.sum(axis=1, keepdims=True),
        "pairs": pairs,
        "pair_means": np.array([group.mean(axis=0) for group in groups]),
        "pair_covariances": (scatters + _POOLED_SAMPLES * pooled) / (sizes + _POOLED_SAMPLES),
    }
