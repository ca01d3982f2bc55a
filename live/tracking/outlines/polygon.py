"""Closed polygons. Those made here run clockwise on the screen and never cross themselves."""

import cv2
import numpy as np
from numpy.typing import ArrayLike

from live import limits
from live.errors import InputError
from live.imaging.geometry import Array
from live.imaging.jit import kernel

_MOST_POINTS = 600  # a user's outline with more is resampled
_LEAST_AREA = 0.5  # square pixels


def checked_outline(points: ArrayLike) -> Array:
    """A user's outline, whichever way round, open or closed, as a simple polygon."""
    outline = np.array(points, float).reshape(-1, 2)
    if len(outline) > limits.MAX_OUTLINE_POINTS:
        raise InputError(f"An outline may have at most {limits.MAX_OUTLINE_POINTS} points.")
    if not (np.abs(outline) <= limits.MAX_COORDINATE).all():
        raise InputError(f"An outline's points must be numbers within ±{limits.MAX_COORDINATE}.")
    if len(np.unique(outline, axis=0)) < 3:
        raise InputError("An outline needs at least three different points.")
    outline = simple(evenly(outline, _MOST_POINTS) if len(outline) > _MOST_POINTS else outline)
    if area(outline) < _LEAST_AREA:
        raise InputError("The outline encloses no area.")
    return outline


def evenly(polygon: Array, count: int) -> Array:
    closed = np.vstack([polygon, polygon[:1]])
    along = np.append(0, np.cumsum(np.hypot(*np.diff(closed, axis=0).T)))
    stops = np.arange(count) * (along[-1] / count)
    return np.column_stack([np.interp(stops, along, axis) for axis in closed.T])


def normals(polygon: Array) -> Array:
    """Outward unit normals. The last two axes are points and coordinates."""
    return _normals(np.ascontiguousarray(polygon, float).reshape(-1, *polygon.shape[-2:])).reshape(
        polygon.shape
    )


@kernel
def _normals(polygons: Array) -> Array:
    out, count = np.empty_like(polygons), polygons.shape[1]
    for n in range(len(polygons)):
        for k in range(count):
            after = (k + 1) % count
            dx, dy = (
                polygons[n, after, 0] - polygons[n, k - 1, 0],
                polygons[n, after, 1] - polygons[n, k - 1, 1],
            )
            length = np.sqrt(dx * dx + dy * dy) + 1e-9
            out[n, k, 0], out[n, k, 1] = dy / length, -dx / length
    return out


def filled(polygon: Array, shape: tuple[int, ...]) -> Array:
    points = np.round(16 * (polygon - 0.5)).clip(-(2**24), 2**24).astype(np.int32)
    return cv2.fillPoly(np.zeros(shape, np.uint8), [points], (1,), shift=4)


def traced(mask: Array) -> Array | None:
    """The outline of a mask's largest part, through the centres of its edge pixels."""
    parts = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    largest = max(parts, key=cv2.contourArea, default=None)
    return None if largest is None or cv2.contourArea(largest) < 1 else largest[::-1, 0] + 0.5


def simple(polygon: Array) -> Array:
    """Cuts off the loops where a polygon crosses itself, keeping the larger side of each."""
    polygon = _without_loops(np.ascontiguousarray(polygon, float))
    return polygon if area(polygon) >= 0 else polygon[::-1].copy()


@kernel
def area(polygon: Array) -> float:
    """Positive for a polygon that runs clockwise on the screen."""
    total = 0.0
    for n in range(len(polygon)):
        total += polygon[n - 1, 0] * polygon[n, 1] - polygon[n, 0] * polygon[n - 1, 1]
    return total / 2


@kernel
def crossing(polygon: Array, first: int, second: int) -> float:
    """How far along the edge that ends at `first` it crosses the one that ends at `second`; else -1."""
    x, y = polygon[first - 1, 0], polygon[first - 1, 1]
    ax, ay = polygon[first, 0] - x, polygon[first, 1] - y
    cx, cy = polygon[second - 1, 0] - x, polygon[second - 1, 1] - y
    bx, by = polygon[second, 0] - x - cx, polygon[second, 1] - y - cy
    turn = ax * by - ay * bx
    if abs(turn) < 1e-9:
        return -1.0
    along, across = (cx * by - cy * bx) / turn, (cx * ay - cy * ax) / turn
    return along if 0 <= along <= 1 and 0 <= across <= 1 else -1.0


@kernel
def _without_loops(polygon: Array) -> Array:
    first = 0
    while first < len(polygon) and len(polygon) > 3:
        left, right = (
            min(polygon[first - 1, 0], polygon[first, 0]),
            max(polygon[first - 1, 0], polygon[first, 0]),
        )
        for second in range(first + 2, len(polygon) - (first == 0)):
            start, end = polygon[second - 1, 0], polygon[second, 0]
            if (
                min(start, end) > right or max(start, end) < left
            ):  # as nearly all are, and it is cheap to tell
                continue
            along = crossing(polygon, first, second)
            if along >= 0:
                intersection = (polygon[first - 1] + along * (polygon[first] - polygon[first - 1])).reshape(
                    1, 2
                )
                loop = np.vstack((intersection, polygon[first:second]))
                rest = np.vstack((polygon[:first], intersection, polygon[second:]))
                if abs(area(loop)) > abs(area(rest)):
                    polygon, first = loop, -1
                else:
                    polygon, first = rest, first - 1
                break
        first += 1
    return polygon
