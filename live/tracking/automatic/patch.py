"""Block matching for a block of any shape: a spread of a blob's own pixels."""

import math
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel
from live.motion.background.lighting import BLACK
from live.motion.background.marks import FAMILIAR, LIT, MOVING, RESTLESS
from live.motion.background.patches import within
from live.tracking.automatic.rectangles import Rectangle, middle_of

_POINTS = 120
_FLAT_WEIGHT, _MOST_EDGE = 5, 30  # a pixel weighs the first, plus its edge in grey levels up to the second
_EDGE_TOLERANCE = 0.5  # of the way to its neighbours' lumas, as shifts are whole pixels
_MOVING_WEIGHT = 2  # against a pixel at rest, which may be the ground that a thing has just left
_MOST_DIFFERENCE = 40  # grey levels; a swinging limb costs no more than this
_SEARCH_STRIDES = 3  # each way from a guess
_STRIDE_SIDES = 0.05  # of the box's longer side
_ZOOM_STEP = 0.06  # as a logarithm
_ZOOM_GAIN = 0.85  # of the difference with no zoom, which one must beat
_LIGHT_STRIDE = 8  # between the pixels that tell how light the picture is
_SLACK_PIXELS = 4.5  # a longer shift must also beat those next to none, as the camera's motion may be out


class Match(NamedTuple):
    shift: complex
    zoom: float
    """As a logarithm."""
    difference: float
    """In grey levels."""
    unmoved_difference: float
    """Had it stayed where it was, on the ground or in the picture."""


class Patch:
    def __init__(self, luma: Array, foreground: Array, marks: Array, box: Rectangle) -> None:
        (x, y, w, h), self._stride = box, math.ceil(_STRIDE_SIDES * max(box[2:]))
        left, top = max(int(x), 0), max(int(y), 0)
        rows, columns = np.nonzero(foreground[top : max(int(y + h) + 1, 0), left : max(int(x + w) + 1, 0)])
        rows, columns = rows + top, columns + left
        marked, count = marks[rows, columns], min(len(rows), _POINTS)
        self.kinds = [
            int(np.count_nonzero(marked & kind)) / max(len(rows), 1) for kind in (LIT, FAMILIAR, RESTLESS)
        ]
        """The shares of the blob that are lit, familiar and restless."""
        self._points = np.empty((count, 4), np.int64)
        """Rows of `[x, y, least luma, most luma]`."""
        _spread(luma, rows, columns, marked, np.empty(len(rows), np.int64), self._points)
        middle, self._light = middle_of(box), _light(luma)
        offsets = self._points[:, :2] + 0.5 - (middle.real, middle.imag)
        self._zoomed = {step: self._points.copy() for step in (-_ZOOM_STEP, _ZOOM_STEP)}
        for step, points in self._zoomed.items():
            points[:, :2] += np.rint(step * offsets).astype(np.int64)

    def match(self, luma: Array, still: complex, guess: complex) -> Match:
        """Searches round two shifts: that of the ground, and that of the box."""
        points, stride, ground = self._points, self._stride, (round(still.real), round(still.imag))
        _, x, y = _best_near(luma, points, round(guess.real), round(guess.imag), _SEARCH_STRIDES, stride)
        carried = _best_near(luma, points, x, y, stride, 1)
        resting = _best_near(luma, points, *ground, _SEARCH_STRIDES, 1)
        best, zoom = carried if carried[0] < resting[0] else resting, 0.0
        _, x, y = best
        for step, zoomed in self._zoomed.items():  # someone who walks toward the camera hardly shifts
            found = _best_near(luma, zoomed, x, y, stride + 1, 1)
            if found[0] < _ZOOM_GAIN * best[0]:
                best, zoom = found, step
        difference, x, y = best
        slack = int(math.dist((x, y), ground) > _SLACK_PIXELS)
        # After a change of light, a neighbour that now has its old shade would pass for a move.
        relit = points.copy()
        relit[:, 2:] = np.rint(BLACK + (points[:, 2:] - BLACK) * _light(luma) / self._light)
        unmoved = min(
            _best_near(luma, points, *ground, slack, 1),
            _best_near(luma, points, 0, 0, 0, 1),
            _best_near(luma, relit, *ground, 0, 1),
        )
        return Match(complex(x, y), zoom, difference, unmoved[0])


def _light(luma: Array) -> float:
    return max(float(luma[::_LIGHT_STRIDE, ::_LIGHT_STRIDE].mean()) - BLACK, 1)


@kernel
def _spread(luma: Array, rows: Array, columns: Array, marks: Array, totals: Array, points: Array) -> None:
    """Draws points from these pixels. Flat cloth matches anywhere, so edges are drawn more often."""
    (height, width), total, k = luma.shape, 0, 0
    for n in range(len(rows)):
        x, y = columns[n], rows[n]
        across = np.int64(luma[y, within(x + 1, width)]) - luma[y, within(x - 1, width)]
        down = np.int64(luma[within(y + 1, height), x]) - luma[within(y - 1, height), x]
        edge = abs(across) + abs(down)
        weight = _FLAT_WEIGHT + (edge if edge < _MOST_EDGE else _MOST_EDGE)
        total += weight * (_MOVING_WEIGHT if marks[n] & MOVING else 1)
        totals[n] = total
    for n in range(len(points)):
        while totals[k] < (n + 0.5) / len(points) * total:
            k += 1
        x, y = columns[k], rows[k]
        own = least = most = np.int64(luma[y, x])
        for j in range(y - 1, y + 2):
            for i in range(x - 1, x + 2):
                near = np.int64(luma[within(j, height), within(i, width)])
                least, most = near if near < least else least, near if near > most else most
        points[n, 0], points[n, 1] = x, y
        points[n, 2], points[n, 3] = (
            own + _EDGE_TOLERANCE * (least - own),
            own + _EDGE_TOLERANCE * (most - own),
        )


@kernel
def _best_near(
    luma: Array, points: Array, x: int, y: int, radius: int, stride: int
) -> tuple[float, int, int]:
    """The least difference within `radius` strides of a shift, and the shift that has it."""
    least, best_x, best_y = _difference(luma, points, x, y, _MOST_DIFFERENCE * len(points)), x, y
    for dy in range(y - radius * stride, y + radius * stride + 1, stride):
        for dx in range(x - radius * stride, x + radius * stride + 1, stride):
            total = _difference(luma, points, dx, dy, least)
            if total < least:
                least, best_x, best_y = total, dx, dy
    return least / len(points) if len(points) else 0.0, best_x, best_y


@inner_kernel
def _difference(luma: Array, points: Array, dx: int, dy: int, enough: int | np.int64) -> np.int64:
    """Summed over the points, until it has reached `enough`."""
    total = np.int64(0)
    for n in range(len(points)):
        x, y = np.uint64(points[n, 0] + dx), np.uint64(points[n, 1] + dy)  # a negative one becomes huge
        if x < np.uint64(luma.shape[1]) and y < np.uint64(luma.shape[0]):
            darker, brighter = points[n, 2] - luma[y, x], luma[y, x] - points[n, 3]
            total += np.int64(within(darker if darker > brighter else brighter, _MOST_DIFFERENCE + 1))
        else:
            total += _MOST_DIFFERENCE // 2
        if total >= enough:
            break
    return total
