"""The one measurement along normal lines, and what the methods make of it.

`maps` is two images: the probability of foreground, and brightness.
"""

import math

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.imaging.sampling import bilinear

_LINE_RADIUS = 6  # samples each way, for a likelihood
_EDGE_SHARE = 0.25  # of a boundary score that comes from brightness
_HALF_EDGE_CONTRAST = 20.0  # grey levels; a step of this size scores a half
_CLUTTER_LIKELIHOOD = 0.05  # how likely a line is to miss the true edge, against seeing it in place
_EDGE_OFFSET_SIGMA = 2.0  # window pixels
_MOST_OFFSET_STEP = 5  # window pixels between neighbouring points' offsets


@kernel
def measure_line(maps: Array, x: float, y: float, nx: float, ny: float, out: Array) -> None:
    """Fills `out` with how much each step along a line looks like the boundary, from 0 to 1.

    The foreground should fall there, and brightness change. Only the gradient along the line counts,
    so an edge in another direction scores less. The middle of `out` is at (x, y), and it runs outward.
    """
    foreground, luma = maps[0], maps[1]
    start = -(len(out) - 1) / 2 - 0.5
    inside, light = (
        bilinear(foreground, x + start * nx, y + start * ny),
        bilinear(luma, x + start * nx, y + start * ny),
    )
    for k in range(len(out)):
        px, py = x + (start + k + 1) * nx, y + (start + k + 1) * ny
        next_inside, next_light = bilinear(foreground, px, py), bilinear(luma, px, py)
        change = abs(next_light - light)
        out[k] = (1 - _EDGE_SHARE) * max(inside - next_inside, 0.0) + _EDGE_SHARE * change / (
            change + _HALF_EDGE_CONTRAST
        )
        inside, light = next_inside, next_light


@kernel
def line_likelihood(maps: Array, x: float, y: float, nx: float, ny: float, scratch: Array) -> float:
    """Condensation's clutter model: any feature on the line may be the boundary, or none is."""
    measure_line(maps, x, y, nx, ny, scratch)
    total = 0.0
    for k in range(len(scratch)):
        offset = (k - (len(scratch) - 1) / 2) / _EDGE_OFFSET_SIGMA
        total += scratch[k] ** 2 / (1 + offset * offset / 2) ** 2
    return math.log(_CLUTTER_LIKELIHOOD + total)


@kernel
def curve_likelihoods(maps: Array, curves: Array, normals: Array) -> Array:
    """The mean log likelihood of each curve's lines."""
    result, scratch = np.zeros(len(curves)), np.empty(2 * _LINE_RADIUS + 1)
    for n in range(len(curves)):
        for k in range(curves.shape[1]):
            result[n] += line_likelihood(
                maps, curves[n, k, 0], curves[n, k, 1], normals[n, k, 0], normals[n, k, 1], scratch
            )
    return result / curves.shape[1]


@kernel
def free_lengths(curve: Array, normals: Array, longest: Array) -> Array:
    """How far each line may run, inward and outward, before it is nearer another part of the curve.

    That is the medial axis, so lines that stop there do not cross (thesis 3.4.1.2).
    """
    lengths = np.empty((len(curve), 2))
    for n in range(len(curve)):
        inward = outward = longest[n]
        for m in range(len(curve)):
            dx, dy = curve[m, 0] - curve[n, 0], curve[m, 1] - curve[n, 1]
            along = dx * normals[n, 0] + dy * normals[n, 1]
            if along > 1e-6:
                outward = min(outward, (dx * dx + dy * dy) / (2 * along))
            elif along < -1e-6:
                inward = min(inward, (dx * dx + dy * dy) / (-2 * along))
        lengths[n, 0], lengths[n, 1] = inward, outward
    return lengths


@kernel
def line_costs(
    maps: Array, curve: Array, normals: Array, lengths: Array, reach: int, region: float, offset_weight: float
) -> Array:
    """The energy of moving each point by -reach to reach: boundary, region and shape terms."""
    costs, boundary = np.empty((len(curve), 2 * reach + 1)), np.empty(2 * reach + 1)
    for n in range(len(curve)):
        x, y, nx, ny = curve[n, 0], curve[n, 1], normals[n, 0], normals[n, 1]
        measure_line(maps, x, y, nx, ny, boundary)
        enclosed = 0.0
        for k in range(-reach, reach + 1):
            enclosed += bilinear(maps[0], x + (k - 0.5) * nx, y + (k - 0.5) * ny) - 0.5
            costs[n, k + reach] = offset_weight * k * k - boundary[k + reach] - region * enclosed
        costs[n] -= costs[n, reach] + boundary[reach]  # the region term counts from where the point is
        for k in range(-reach, reach + 1):
            if not -lengths[n, 0] - 0.5 <= k <= lengths[n, 1] + 0.5:
                costs[n, k + reach] = 1e6
    return costs


@kernel
def closed_path(costs: Array, stiffness: float) -> tuple[Array, float]:
    """The offsets of least energy round a closed contour, and that energy (equations 28 and 29).

    An open chain is solved first. Its middle is far from both ends, so the ring is pinned there.
    """
    count, middle = len(costs), len(costs) // 2
    pinned = _open_path(costs, stiffness)[0][middle]
    ring = np.vstack((costs[middle:], costs[: middle + 1]))
    ring[0], ring[count] = 1e9, 1e9
    ring[0, pinned], ring[count, pinned] = costs[middle, pinned], 0.0
    path, energy = _open_path(ring, stiffness)
    return np.roll(path[:count], middle) - costs.shape[1] // 2, energy


@kernel
def _open_path(costs: Array, stiffness: float) -> tuple[Array, float]:
    count, states = costs.shape
    totals, came_from = costs.copy(), np.zeros((count, states), np.int64)
    for n in range(1, count):
        for k in range(states):
            least = np.inf
            for before in range(max(k - _MOST_OFFSET_STEP, 0), min(k + _MOST_OFFSET_STEP + 1, states)):
                total = totals[n - 1, before] + stiffness * (k - before) ** 2
                if total < least:
                    least, came_from[n, k] = total, before
            totals[n, k] += least
    path = np.empty(count, np.int64)
    path[-1] = np.argmin(totals[-1])
    for n in range(count - 1, 0, -1):
        path[n - 1] = came_from[n, path[n]]
    return path, totals[-1, path[-1]]
