"""Vanishing points and the horizon, from lines of which many are wrong (thesis 5.3.2).

A segment is a pair of ends. Points and lines are homogeneous.
"""

import numpy as np

from live.imaging.geometry import Array
from live.measure.camera import homogeneous

_FIRST_INLIER_PROBABILITY = 0.8
_EM_ITERATIONS = 30
_POINT_EM_ITERATIONS = 10
_RANSAC_TRIALS = 200
_INLIER_SIGMAS = 2.5
_OUTLIER_SPAN_SIGMAS = 50  # an outlier may miss by anything in a range this wide
_LEAST_VARIANCE = 0.1  # as a share of what the caller expects


def misses(segments: Array, points: Array) -> Array:
    """The sine of the angle by which each segment fails to aim at a point, broadcast over points."""
    along = segments[:, 1] - segments[:, 0]
    toward = points[..., :2] - points[..., 2:] * segments.mean(axis=1)
    lengths = np.linalg.norm(along, axis=-1) * np.linalg.norm(toward, axis=-1)
    return (along[:, 0] * toward[..., 1] - along[:, 1] * toward[..., 0]) / (lengths + 1e-300)


def point_by_ransac(segments: Array, sigmas: Array | float, rng: np.random.Generator) -> Array:
    """Where two of the segments meet, and the most others agree. `sigmas` are in radians."""
    lines = np.cross(*homogeneous(segments).swapaxes(0, 1))
    first = rng.integers(len(lines), size=_RANSAC_TRIALS)
    second = (first + rng.integers(1, len(lines), size=_RANSAC_TRIALS)) % len(lines)
    hypotheses = np.cross(lines[first], lines[second])
    errors = np.minimum(np.abs(misses(segments, hypotheses[:, None]) / sigmas), _INLIER_SIGMAS)
    return hypotheses[np.where(hypotheses.any(axis=1), np.square(errors).sum(axis=1), np.inf).argmin()]


def point_by_em(segments: Array, sigmas: Array | float, start: Array) -> tuple[Array, Array, Array]:
    """The segments' vanishing point, its covariance, and how likely each is to belong to it (5.3.2.2)."""
    centre, spread = segments.mean(axis=(0, 1)), segments.std(axis=(0, 1)).max()
    to_pixels = np.array([[spread, 0, centre[0]], [0, spread, centre[1]], [0, 0, 1]])
    segments, point = (segments - centre) / spread, np.linalg.solve(to_pixels, start)
    share, variance, nudge = _FIRST_INLIER_PROBABILITY, 1.0, 1e-6
    for _ in range(_POINT_EM_ITERATIONS):
        point = point / (np.linalg.norm(point) + 1e-300)
        errors = misses(segments, point) / sigmas
        belongs = _inlier_probability(errors, variance, share, _OUTLIER_SPAN_SIGMAS)
        share = min(belongs.mean(), _FIRST_INLIER_PROBABILITY)
        variance = max(belongs @ errors**2 / max(belongs.sum() - 2, 1), _LEAST_VARIANCE)
        # A Gauss-Newton step on the angles. The thesis's linear fit would pull the point toward the paths.
        tangents = np.linalg.svd(point[None])[2][1:]
        slopes = (misses(segments, (point + nudge * tangents)[:, None]) / sigmas - errors) / nudge
        inverse = np.linalg.inv(slopes * belongs @ slopes.T + 1e-9 * np.eye(2))
        point = point - tangents.T @ inverse @ slopes @ (belongs * errors)
    spans = to_pixels @ tangents.T
    return to_pixels @ point, variance * spans @ inverse @ spans.T, belongs


def vanishing_points(feet: Array, lengths: Array) -> Array:
    """Where each stretch of walking would shrink to nothing. The first axis is start and end."""
    return lengths[0][:, None] * homogeneous(feet[1]) - lengths[1][:, None] * homogeneous(feet[0])


def horizon_by_em(points: Array) -> Array:
    """The line `[a, 1, c]` through points that are each on it or an outlier. The origin must be off it."""
    inlier_probability = np.full(len(points), _FIRST_INLIER_PROBABILITY)
    for _ in range(_EM_ITERATIONS):
        root = np.sqrt(inlier_probability)
        # The third coordinate is a small difference of lengths, and carries the noise.
        line = np.linalg.lstsq(points[:, :2] * root[:, None], -points[:, 2] * root, rcond=None)[0]
        residuals = points[:, :2] @ line + points[:, 2]
        variance = inlier_probability @ residuals**2 / inlier_probability.sum() + 1e-18
        inlier_probability = _inlier_probability(
            residuals, variance, inlier_probability.mean(), np.ptp(residuals) + 1e-9
        )
    return np.array([*line, 1]) / (line[1] or 1e-12)


def _inlier_probability(errors: Array, variance: float, share: float, span: float) -> Array:
    """The E step, for a mixture of normal inliers and outliers that are spread evenly over `span`."""
    inlier = share * np.exp(-0.5 * errors**2 / variance) / np.sqrt(2 * np.pi * variance)
    return inlier / (inlier + (1 - share) / span + 1e-300)
