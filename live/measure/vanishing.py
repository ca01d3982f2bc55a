"""First estimates of the horizon and the vertical point, from walkers (thesis 5.3.2)."""

import numpy as np

from live.imaging.geometry import Array
from live.measure.camera import homogeneous


def vanishing_points(feet: Array, lengths: Array) -> Array:
    """Where each stretch of walking would shrink to nothing. The first axis is start and end."""
    return lengths[0][:, None] * homogeneous(feet[1]) - lengths[1][:, None] * homogeneous(feet[0])


def horizon_by_em(points: Array) -> Array:
    """The line `[a, 1, c]` through homogeneous points, each of which is either on it or an outlier."""
    belief = np.full(len(points), 0.8)
    for _ in range(30):
        root = np.sqrt(belief)
        # The third coordinate is a small difference of lengths, and carries the noise.
        line = np.linalg.lstsq(points[:, :2] * root[:, None], -points[:, 2] * root, rcond=None)[0]
        misses = points[:, :2] @ line + points[:, 2]
        variance = belief @ misses**2 / belief.sum() + 1e-12
        on_line = belief.mean() * np.exp(-0.5 * misses**2 / variance) / np.sqrt(2 * np.pi * variance)
        belief = on_line / (on_line + (1 - belief.mean()) / (np.ptp(misses) + 1e-9) + 1e-300)
    return np.array([*line, 1]) / line[1]


def vertical_by_ransac(middles: Array, axes: Array, rng: np.random.Generator) -> Array:
    """The homogeneous point at which most bodies' axes meet."""
    lines = np.cross(homogeneous(middles), homogeneous(middles + axes))
    guesses = np.cross(*lines[rng.integers(len(lines), size=(2, 200))])
    reach = np.linalg.norm(guesses[:, None, :2] - guesses[:, None, 2:] * middles, axis=2)
    agreeing = np.abs(guesses @ lines.T) < np.radians(2) * reach
    inliers = lines[agreeing[agreeing.sum(axis=1).argmax()]]
    x, w = np.linalg.lstsq(inliers[:, [0, 2]], -inliers[:, 1], rcond=None)[0]
    return np.array([x, 1, w])
