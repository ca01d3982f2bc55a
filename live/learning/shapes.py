"""Aligns outlines, reduces them by PCA, and learns their dynamics."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from live.imaging.geometry import Array
from live.tracking.outlines.polygon import evenly
from live.tracking.outlines.pose import landmarks, mirrored

LANDMARKS = 80
_POSE_FRAMES = 41  # size and turn are averaged over about a cycle, so that a beat stays part of the shape
_TRAVEL_SIZES = 0.5  # a target that moves further sideways, in its own sizes, is travelling
_ALIGN_ITERATIONS = 3
_EXPLAINED_SHARE = 0.99  # of the variance
_DYNAMICS_RIDGE = 1e-3  # in squared coefficients


class Aligned(NamedTuple):
    shapes: Array
    """Frames × landmarks × 2, in the model's coordinates."""
    points: Array
    """The same landmarks in the frames."""
    travels: bool


def align(sequences: list[list[Array]]) -> list[Aligned]:
    """Whatever travels left is mirrored, so that one model serves both ways."""
    headings = [
        (one[-1].mean(axis=0) - one[0].mean(axis=0))[0] / np.ptp(one[0], axis=0).max() for one in sequences
    ]
    flips = [heading < -_TRAVEL_SIZES for heading in headings]
    facing = [[mirrored(outline) for outline in one] if flip else one for one, flip in zip(sequences, flips)]
    mean = evenly(facing[0][0], LANDMARKS) @ (1, 1j)
    for _ in range(_ALIGN_ITERATIONS):
        mean = (mean - mean.mean()) / mean.std()
        points = [np.array([landmarks(outline, mean) for outline in one]) for one in facing]
        shapes = [_without_pose(one, mean) for one in points]
        mean = np.vstack(shapes).mean(axis=0)
    return [
        Aligned(_real(shape), _real(placed) * (-1 if flip else 1, 1), abs(heading) > _TRAVEL_SIZES)
        for shape, placed, flip, heading in zip(shapes, points, flips, headings)
    ]


def _without_pose(points: Array, mean: Array) -> Array:
    centred = points - points.mean(axis=1, keepdims=True)
    factors = uniform_filter1d(centred @ mean.conj() / len(mean), _POSE_FRAMES)
    return centred / factors[:, None]


def _real(points: Array) -> Array:
    return np.stack([points.real, points.imag], axis=-1)


def principal_modes(rows: Array, most: int, share: float = _EXPLAINED_SHARE) -> tuple[Array, Array, Array]:
    """The mean, the modes scaled to one standard deviation, and each row's coefficients."""
    mean = rows.mean(axis=0)
    variances, directions = np.linalg.eigh((rows - mean).T @ (rows - mean) / len(rows))
    variances, directions = np.maximum(variances[::-1], 1e-10), directions[:, ::-1].T
    count = min(most, int(np.searchsorted(variances.cumsum(), share * variances.sum())) + 1)
    sigmas = np.sqrt(variances[:count])
    return mean, directions[:count] * sigmas[:, None], (rows - mean) @ directions[:count].T / sigmas


def autoregression(sequences: list[Array]) -> Array:
    """The maximum-likelihood A1, A2 and B of `b[t] = A1 b[t-1] + A2 b[t-2] + B noise`."""
    past = np.vstack([np.hstack([one[1:-1], one[:-2]]) for one in sequences])
    present = np.vstack([one[2:] for one in sequences])
    both = np.linalg.solve(past.T @ past + _DYNAMICS_RIDGE * np.eye(past.shape[1]), past.T @ present).T
    residuals = present - past @ both.T
    noise = np.linalg.cholesky(residuals.T @ residuals / len(residuals) + 1e-6 * np.eye(len(both)))
    return np.array([*np.hsplit(both, 2), noise])
