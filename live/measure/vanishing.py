"""First estimates of the horizon and the vertical point, from walkers (thesis 5.3.2)."""

import numpy as np

from live.imaging.geometry import Array
from live.measure.camera import homogeneous

_FIRST_INLIER_PROBABILITY = 0.8
_EM_ITERATIONS = 30
_RANSAC_TRIALS = 200
_INLIER_DEGREES = 2


def vanishing_points(feet: Array, lengths: Array) -> Array:
    """Where each stretch of walking would shrink to nothing. The first axis is start and end."""
    return lengths[0][:, None] * homogeneous(feet[1]) - lengths[1][:, None] * homogeneous(feet[0])


def horizon_by_em(points: Array) -> Array:
    """The line `[a, 1, c]` through homogeneous points, each of which is either on it or an outlier."""
    inlier_probability = np.full(len(points), _FIRST_INLIER_PROBABILITY)
    for _ in range(_EM_ITERATIONS):
        root = np.sqrt(inlier_probability)
        # The third coordinate is a small difference of lengths, and carries the noise.
        line = np.linalg.lstsq(points[:, :2] * root[:, None], -points[:, 2] * root, rcond=None)[0]
        residuals = points[:, :2] @ line + points[:, 2]
        variance = inlier_probability @ residuals**2 / inlier_probability.sum() + 1e-12
        on_line = (
            inlier_probability.mean() * np.exp(-0.5 * residuals**2 / variance) / np.sqrt(2 * np.pi * variance)
        )
        inlier_probability = on_line / (
            on_line + (1 - inlier_probability.mean()) / (np.ptp(residuals) + 1e-9) + 1e-300
        )
    return np.array([*line, 1]) / line[1]


def vertical_by_ransac(middles: Array, axes: Array, rng: np.random.Generator) -> Array:
    """The homogeneous point at which most bodies' axes meet."""
    lines = np.cross(homogeneous(middles), homogeneous(middles + axes))
    hypotheses = np.cross(*lines[rng.integers(len(lines), size=(2, _RANSAC_TRIALS))])
    distances = np.linalg.norm(hypotheses[:, None, :2] - hypotheses[:, None, 2:] * middles, axis=2)
    agreeing = np.abs(hypotheses @ lines.T) < np.radians(_INLIER_DEGREES) * distances
    inliers = lines[agreeing[agreeing.sum(axis=1).argmax()]]
    x, w = np.linalg.lstsq(inliers[:, [0, 2]], -inliers[:, 1], rcond=None)[0]
    return np.array([x, 1, w])
