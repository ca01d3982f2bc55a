"""Block matching for a block of any shape: a spread of a blob's own pixels."""

import math
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.imaging.sampling import nearest
from live.motion.background.marks import FAMILIAR, LIT, MOVING, RESTLESS

_POINTS = 120
_FLAT_WEIGHT, _MOST_EDGE = (
    5,
    30,
)  # a pixel's weight is the first, plus its edge in grey levels up to the second
_EDGE_TOLERANCE = 0.5  # of the way to its neighbours' lumas, as shifts are whole pixels
_MOVING_WEIGHT = 2  # against a pixel at rest, which may be the ground that a thing has just left
_MOST_DIFFERENCE = 40  # grey levels; a swinging limb costs no more than this
_SEARCH_STRIDES = 3  # each way from a guess
_STRIDE_SIDES = 0.05  # of the box's longer side
_ZOOM_STEP = 0.06  # as a logarithm
_ZOOM_GAIN = 0.85  # of the difference with no zoom, which one must beat
_SLACK_PIXELS = 4.5  # a longer shift must also beat those next to none, as the camera's motion may be out


class Match(NamedTuple):
    shift: Array
    zoom: float
    """As a logarithm."""
    difference: float
    """In grey levels."""
    unmoved_difference: float
    """Had it stayed where it was, on the ground or in the picture."""


class Patch:
    def __init__(self, luma: Array, foreground: Array, marks: Array, box: Array) -> None:
        self._box = np.asarray(box, float)
        self._points, self.kinds = _spread(luma, foreground, marks, self._box)
        """The shares of the blob that are lit, familiar and restless."""

    def match(self, luma: Array, still: Array, guess: Array) -> Match:
        """Searches round two shifts: that of the ground, and that of the box."""
        stride = math.ceil(_STRIDE_SIDES * max(self._box[2:]))
        still, guess = np.rint([still, guess]).astype(np.int64)
        x, y, *rest = _match(luma, self._points, self._box, still, guess, stride)
        return Match(np.array([x, y]), *rest)


@kernel
def _spread(luma: Array, foreground: Array, marks: Array, box: Array) -> tuple[Array, Array]:
    """Rows of `[x, y, least luma, most luma]`. Flat cloth matches anywhere, so edges are drawn more often."""
    left, top = max(int(box[0]), 0), max(int(box[1]), 0)
    right, bottom = max(int(box[0] + box[2]) + 1, 0), max(int(box[1] + box[3]) + 1, 0)
    rows, columns = np.nonzero(foreground[top:bottom, left:right])
    xs, ys, weights, kinds = left + columns, top + rows, np.empty(len(rows)), np.zeros(3)
    for k in range(len(rows)):
        x, y, marked = float(xs[k]), float(ys[k]), marks[ys[k], xs[k]]
        across = float(nearest(luma, x + 1, y)) - nearest(luma, x - 1, y)
        down = float(nearest(luma, x, y + 1)) - nearest(luma, x, y - 1)
        weights[k] = (_FLAT_WEIGHT + min(abs(across) + abs(down), _MOST_EDGE)) * (
            _MOVING_WEIGHT if marked & MOVING else 1
        )
        for n, kind in enumerate((LIT, FAMILIAR, RESTLESS)):
            kinds[n] += (marked & kind > 0) / len(rows)
    points, totals = np.empty((min(len(rows), _POINTS), 4), np.int64), np.cumsum(weights)
    for n in range(len(points)):
        k = np.searchsorted(totals, (n + 0.5) / len(points) * totals[-1])
        around = luma[max(ys[k] - 1, 0) : ys[k] + 2, max(xs[k] - 1, 0) : xs[k] + 2]
        own = float(luma[ys[k], xs[k]])
        points[n, 0], points[n, 1] = xs[k], ys[k]
        points[n, 2], points[n, 3] = (
            own + _EDGE_TOLERANCE * (around.min() - own),
            own + _EDGE_TOLERANCE * (around.max() - own),
        )
    return points, kinds


@kernel
def _difference(luma: Array, points: Array, dx: int, dy: int) -> float:
    total = 0
    for n in range(len(points)):
        x, y = points[n, 0] + dx, points[n, 1] + dy
        inside = 0 <= x < luma.shape[1] and 0 <= y < luma.shape[0]
        total += (
            min(max(points[n, 2] - luma[y, x], luma[y, x] - points[n, 3], 0), _MOST_DIFFERENCE)
            if inside
            else _MOST_DIFFERENCE // 2
        )
    return total / max(len(points), 1)


@kernel
def _best_near(
    luma: Array, points: Array, x: int, y: int, radius: int, stride: int
) -> tuple[float, int, int]:
    """The least difference within `radius` strides of a shift, and the shift that has it."""
    best = _difference(luma, points, x, y), x, y
    for dy in range(y - radius * stride, y + radius * stride + 1, stride):
        for dx in range(x - radius * stride, x + radius * stride + 1, stride):
            difference = _difference(luma, points, dx, dy)
            if difference < best[0]:
                best = difference, dx, dy
    return best


@kernel
def _match(
    luma: Array, points: Array, box: Array, still: Array, guess: Array, stride: int
) -> tuple[int, int, float, float, float]:
    _, x, y = _best_near(luma, points, guess[0], guess[1], _SEARCH_STRIDES, stride)
    carried = _best_near(luma, points, x, y, stride, 1)
    resting = _best_near(luma, points, still[0], still[1], _SEARCH_STRIDES, 1)
    best, zoom = carried if carried[0] < resting[0] else resting, 0.0
    _, x, y = best
    for step in (-_ZOOM_STEP, _ZOOM_STEP):  # someone who walks toward the camera hardly shifts
        zoomed = points.copy()
        for axis in range(2):
            for n in range(len(points)):
                zoomed[n, axis] += round(step * (points[n, axis] + 0.5 - box[axis] - box[axis + 2] / 2))
        found = _best_near(luma, zoomed, x, y, stride + 1, 1)
        if found[0] < _ZOOM_GAIN * best[0]:
            best, zoom = found, step
    difference, x, y = best
    slack = int(math.hypot(x - still[0], y - still[1]) > _SLACK_PIXELS)
    unmoved = min(_best_near(luma, points, still[0], still[1], slack, 1)[0], _difference(luma, points, 0, 0))
    return x, y, zoom, difference, unmoved
