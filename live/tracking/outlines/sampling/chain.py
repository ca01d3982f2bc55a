"""Metropolis steps on a spline's control points, and the posterior that they sample."""

import math

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.imaging.sampling import bilinear
from live.tracking.outlines.normals import line_likelihood
from live.tracking.outlines.polygon import crossing

POINTS_PER_SPAN = 3
_LINE_SAMPLES = 7
_LINE_WEIGHT = 0.5  # of a normal line's log likelihood
_REGION_WEIGHT = 2.0  # of each enclosed pixel's probability above a half
_SPACING_WEIGHT = 12.0  # of a gap's squared error, in mean spacings
_PREFERRED_GAP = 0.9  # of the mean spacing


@kernel
def run_chain(
    maps: Array,
    sums: Array,
    basis: Array,
    predicted: Array,
    sigma: float,
    proposals: Array,
    thresholds: Array,
) -> Array:
    """The end of one chain. It starts at `predicted`, round which the prior has `sigma`.

    A step is taken if the log posterior gains more than its threshold (equation 4). Only the curve near
    the moved point is measured again.
    """
    points, count, total = predicted.copy(), len(predicted), len(basis)
    curve, scratch = np.zeros((total, 2)), np.empty(_LINE_SAMPLES)
    spacing = 0.0
    for n in range(count):
        spacing += math.hypot(points[n, 0] - points[n - 1, 0], points[n, 1] - points[n - 1, 1]) / count
        _shift_curve(curve, basis, n, points[n, 0], points[n, 1])
    fits = np.array([_fit_at(maps, sums, curve, k, scratch) for k in range(total)])
    trial = np.empty(4 * POINTS_PER_SPAN - 1)
    for sweep in range(len(proposals)):
        for n in range(count):
            dx, dy, first = proposals[sweep, n, 0], proposals[sweep, n, 1], (n - 2) * POINTS_PER_SPAN + 1
            gain = -_log_prior(points, predicted, n, spacing, sigma)
            points[n, 0], points[n, 1] = points[n, 0] + dx, points[n, 1] + dy
            _shift_curve(curve, basis, n, dx, dy)
            gain += _log_prior(points, predicted, n, spacing, sigma)
            for k in range(len(trial)):
                trial[k] = _fit_at(maps, sums, curve, (first + k) % total, scratch)
                gain += trial[k] - fits[(first + k) % total]
            if gain > thresholds[sweep, n] and not _adds_crossing(points, n, dx, dy):
                for k in range(len(trial)):
                    fits[(first + k) % total] = trial[k]
            else:
                points[n, 0], points[n, 1] = points[n, 0] - dx, points[n, 1] - dy
                _shift_curve(curve, basis, n, -dx, -dy)
    return points


@kernel
def _shift_curve(curve: Array, basis: Array, control: int, dx: float, dy: float) -> None:
    for near in range((control - 2) * POINTS_PER_SPAN, (control + 2) * POINTS_PER_SPAN):
        k = near % len(curve)
        curve[k, 0] += basis[k, control] * dx
        curve[k, 1] += basis[k, control] * dy


@kernel
def _fit_at(maps: Array, sums: Array, curve: Array, k: int, scratch: Array) -> float:
    """One point's share of the log likelihood. By Green's theorem, the region's evidence is local too."""
    after = (k + 1) % len(curve)
    x, y, dx, dy = (
        curve[k, 0],
        curve[k, 1],
        curve[after, 0] - curve[k - 1, 0],
        curve[after, 1] - curve[k - 1, 1],
    )
    ex, ey = curve[after, 0] - x, curve[after, 1] - y
    fit = (
        _REGION_WEIGHT
        * ey
        * (bilinear(sums, x + ex / 4, y + ey / 4) + bilinear(sums, x + 3 * ex / 4, y + 3 * ey / 4))
        / 2
    )
    if k % POINTS_PER_SPAN == 0:
        length = math.hypot(dx, dy) + 1e-9
        fit += _LINE_WEIGHT * line_likelihood(maps, x, y, dy / length, -dx / length, scratch)
    return fit


@kernel
def _log_prior(points: Array, predicted: Array, n: int, spacing: float, sigma: float) -> float:
    """A point stays near where it was predicted, and control points stay about evenly spread."""
    total = ((points[n, 0] - predicted[n, 0]) ** 2 + (points[n, 1] - predicted[n, 1]) ** 2) / (2 * sigma**2)
    for other in (n - 1, (n + 1) % len(points)):
        gap = math.hypot(points[n, 0] - points[other, 0], points[n, 1] - points[other, 1])
        total += _SPACING_WEIGHT * (gap / spacing - _PREFERRED_GAP) ** 2
    return -total


@kernel
def _adds_crossing(points: Array, n: int, dx: float, dy: float) -> bool:
    """Whether the step just taken made the control polygon cross itself more."""
    after = _crossings(points, n)
    if after == 0:
        return False
    points[n, 0], points[n, 1] = points[n, 0] - dx, points[n, 1] - dy
    before = _crossings(points, n)
    points[n, 0], points[n, 1] = points[n, 0] + dx, points[n, 1] + dy
    return after > before


@kernel
def _crossings(points: Array, n: int) -> int:
    found = 0
    for edge in (n, (n + 1) % len(points)):
        for step in range(2, len(points) - 1):
            found += crossing(points, edge, (edge + step) % len(points)) >= 0
    return found
