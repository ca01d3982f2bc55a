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
_SHAPE_ERROR = 0.25  # standard deviations
_MOVE_ERRORS = (0.02, 0.02, 0.005, 0.005)  # radii, radii, log radius and radians, a frame


class Aligned(NamedTuple):
    shapes: Array
    """Frames × landmarks × 2, in the model's coordinates."""
    points: Array
    """The same landmarks in the frames."""
    travels: bool
    moves: Array
    """Frames - 1 × 4: each change of x and y, in radii, and of log radius and angle."""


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
        factors = [_factors(one, mean) for one in points]
        shapes = [(one - one.mean(axis=1, keepdims=True)) / by[:, None] for one, by in zip(points, factors)]
        mean = np.vstack(shapes).mean(axis=0)
    return [
        Aligned(
            _real(shape),
            _real(placed) * (-1 if flip else 1, 1),
            abs(heading) > _TRAVEL_SIZES,
            _moves(placed, by),
        )
        for shape, placed, by, flip, heading in zip(shapes, points, factors, flips, headings)
    ]


def _factors(points: Array, mean: Array) -> Array:
    """Each frame's size and turn, as a complex number."""
    centred = points - points.mean(axis=1, keepdims=True)
    return uniform_filter1d(centred @ mean.conj() / len(mean), _POSE_FRAMES)


def _moves(points: Array, factors: Array) -> Array:
    shifts = np.diff(points.mean(axis=1)) / np.abs(factors[:-1])
    return np.hstack([_real(shifts), _real(np.log(factors[1:] / factors[:-1]))])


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
    return _regression(sequences, np.zeros(sequences[0].shape[1]))


def whole_dynamics(coefficients: list[Array], moves: list[Array]) -> Array:
    """The autoregression of shape and pose together.

    Pose enters by its change, so that what is learned holds anywhere in the picture and at any size.
    """
    states = [np.hstack([shapes[1:], poses]) for shapes, poses in zip(coefficients, moves)]
    return _regression(states, np.append(np.full(coefficients[0].shape[1], _SHAPE_ERROR), _MOVE_ERRORS))


def _regression(sequences: list[Array], errors: Array) -> Array:
    """`errors` are how well a tracker will know each coordinate; finer patterns are no use to it."""
    past = np.vstack([np.hstack([one[1:-1], one[:-2]]) for one in sequences])
    present = np.vstack([one[2:] for one in sequences])
    ridge = np.diag(_DYNAMICS_RIDGE + len(past) * np.tile(errors, 2) ** 2)
    both = np.linalg.solve(past.T @ past + ridge, past.T @ present).T
    residuals = present - past @ both.T
    noise = np.linalg.cholesky(residuals.T @ residuals / len(residuals) + 1e-6 * np.eye(len(both)))
    return np.array([*np.hsplit(both, 2), noise])
