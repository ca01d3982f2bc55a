"""Sorts frames into motion phases without labels, and models each connected pair (thesis 4.2)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from live.errors import InputError
from live.imaging.geometry import Array

_RARE = 0.04  # a transition less likely than this is taken for noise
_POOLED = 8.0  # how many samples' worth of the pooled covariance steadies each pair's own


def sort_into_phases(sequences: list[Array], count: int) -> list[Array]:
    """Labels from the angle of shape against its rate of change, which goes once round in a cycle.

    That tells opening from closing, which look the same in one frame. Each phase gets as many frames.
    """
    centred = [gaussian_filter1d(one - one.mean(axis=0), 1.0, axis=0) for one in sequences]
    pooled = np.vstack(centred)
    main = np.linalg.eigh(pooled.T @ pooled)[1][:, -1]
    swings = [one @ main for one in centred]
    rates = [np.gradient(swing) for swing in swings]
    scales = [np.concatenate(side).std() + 1e-9 for side in (swings, rates)]
    angles = [np.arctan2(-rate / scales[1], swing / scales[0]) for swing, rate in zip(swings, rates)]
    edges = np.quantile(np.concatenate(angles), np.arange(1, count) / count)
    return [np.searchsorted(edges, angle) for angle in angles]


def chain(states: list[Array], labels: list[Array], count: int) -> dict[str, Array]:
    """The Markov chain, and each connected pair's joint Gaussian, as fields of a `Model`."""
    joint = np.vstack([np.hstack([one[:-1], one[1:]]) for one in states])
    starts, ends = (np.concatenate([one[part] for one in labels]) for part in (np.s_[:-1], np.s_[1:]))
    counts = np.zeros((count, count))
    np.add.at(counts, (starts, ends), 1)
    counts[counts < np.maximum(_RARE * counts.sum(axis=1, keepdims=True), 2)] = 0
    if not (counts.any(axis=0).all() and counts.any(axis=1).all()):
        raise InputError(
            f"The outlines change too little to show {count} phases. Give more, or fewer --phases."
        )
    pairs = np.argwhere(counts)
    groups = [joint[(starts == start) & (ends == end)] for start, end in pairs]
    scatters = np.array([(group - group.mean(axis=0)).T @ (group - group.mean(axis=0)) for group in groups])
    sizes = counts[*pairs.T][:, None, None]
    pooled = scatters.sum(axis=0) / sizes.sum() + 1e-3 * np.eye(joint.shape[1])
    everything, phases = np.vstack(states), np.concatenate(labels)
    return {
        "phase_means": np.array([everything[phases == phase].mean(axis=0) for phase in range(count)]),
        "phase_shares": np.bincount(phases) / len(phases),
        "transitions": counts / counts.sum(axis=1, keepdims=True),
        "pairs": pairs,
        "pair_means": np.array([group.mean(axis=0) for group in groups]),
        "pair_covariances": (scatters + _POOLED * pooled) / (sizes + _POOLED),
    }
