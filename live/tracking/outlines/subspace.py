"""The shapes that a target has lately taken, which restore an outline that is partly hidden (thesis 3.5)."""

from collections import deque

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.tracking.outlines.polygon import area, evenly

_SHAPE_POINTS = 96
_SHAPES_KEPT = 50
_MOST_MODES = 6
_FEWEST_SHAPES = 5  # before any outline is restored
_TOLERANCE_SHARE = 0.02  # of the target's size: a point this near the outline found is on it
_LEAST_SEEN_SHARE = 0.45  # of the points; with fewer, the shape is a new one
_HIDDEN_AREA_SHARE = 0.04  # with more of the area missing, the target is partly hidden
_TOLERANCE_PIXELS = 0.5  # added to that
_LEARN_SEEN_SHARE = 0.9  # of the points; with more, the shape is learned
_OVERSAMPLING = 4  # points of the outline found, for each of a shape's
_CONTAINS_TOLERANCES = 2  # how far an outline may stick out of its restored shape
_CONTAINS_STRIDE = 4  # points
_FIT_RADII = (3, 2, 1, 0.7, 0.7)  # tolerances, for each iteration
_PARALLEL_POWER = 4  # of the cosine between tangents, in a point's weight
_DISTANCE_POWER = 6  # how sharply that weight falls past the radius


class Subspace:
    """Shapes are complex vectors, with zero mean and unit length, turned to match the first."""

    _points: Array
    _shapes: deque[Array]

    def __init__(self, outline: Array) -> None:
        self._start(outline)

    def regulate(self, outline: Array, shift: Array) -> Array:
        """`outline`; or, if it is a known shape with a part cut away, that shape whole."""
        found = _complex(evenly(outline, _OVERSAMPLING * _SHAPE_POINTS))
        tolerance = _TOLERANCE_SHARE * np.sqrt(area(outline)) + _TOLERANCE_PIXELS
        whole, seen = self._fit(found, self._points + complex(*shift), tolerance)
        restored = np.column_stack([whole.real, whole.imag])
        missing = 1 - area(outline) / max(area(restored), 1e-9)
        if seen.mean() < _LEAST_SEEN_SHARE:
            self._start(outline)
        elif (
            missing > _HIDDEN_AREA_SHARE
            and len(self._shapes) >= _FEWEST_SHAPES
            and _contains(restored, outline, _CONTAINS_TOLERANCES * tolerance)
        ):
            self._points = whole
            return restored
        elif seen.mean() > _LEARN_SEEN_SHARE:
            self._points = found[_nearest(whole, found)]
            self._shapes.append(_normalised(self._points, self._shapes[0]))
        else:
            self._start(outline)
        return outline

    def move(self, outline: Array, before: Array) -> None:
        """Follows a jump of the target from one outline to the same one elsewhere."""
        old, new = _complex(before), _complex(outline)
        self._points = (self._points - old.mean()) * (new.std() / (old.std() + 1e-9)) + new.mean()

    def _start(self, outline: Array) -> None:
        self._points = _complex(evenly(outline, _SHAPE_POINTS))
        self._shapes = deque([_normalised(self._points, self._points)], maxlen=_SHAPES_KEPT)

    def _fit(self, found: Array, points: Array, tolerance: float) -> tuple[Array, Array]:
        """Equations 3.33 and 3.34 on the points that are seen, with the alignment solved alongside."""
        shapes = np.array(self._shapes)
        mean = shapes.mean(axis=0)
        deviations = (shapes - mean) / np.sqrt(len(shapes))
        modes = np.linalg.eigh((deviations @ deviations.conj().T).real)[1][:, -_MOST_MODES:].T @ deviations
        tangents = _tangents(found)
        for radius in _FIT_RADII:
            nearest = _nearest(points, found)
            targets = found[nearest]
            # The edge that an occluder cuts runs across the shape's own, and must not attract it.
            parallel = np.maximum((_tangents(points) * tangents[nearest].conj()).real, 0) ** _PARALLEL_POWER
            weights = (parallel + 1e-6) / (
                1 + (np.abs(targets - points) / (radius * tolerance)) ** _DISTANCE_POWER
            )
            pose = np.vdot(mean, points - points.mean())
            columns = np.vstack(
                [np.ones(_SHAPE_POINTS), np.full(_SHAPE_POINTS, 1j), mean, 1j * mean, pose * modes]
            )
            ridge = np.diag([1e-9] * 4 + [tolerance**2] * len(modes))  # each mode has unit variance
            weighted = columns.conj() * weights
            points = np.linalg.solve((weighted @ columns.T).real + ridge, (weighted @ targets).real) @ columns
        return points, np.abs(found[_nearest(points, found)] - points) < tolerance


def _complex(points: Array) -> Array:
    return points[:, 0] + 1j * points[:, 1]


def _tangents(points: Array) -> Array:
    return np.exp(1j * np.angle(np.roll(points, -1) - np.roll(points, 1)))


def _normalised(points: Array, like: Array) -> Array:
    centred = points - points.mean()
    return (
        centred
        / (np.linalg.norm(centred) + 1e-9)
        * np.exp(-1j * np.angle(np.vdot(like - like.mean(), centred)))
    )


def _contains(outer: Array, inner: Array, tolerance: float) -> bool:
    polygon = outer.astype(np.float32)
    return all(
        cv2.pointPolygonTest(polygon, point, True) > -tolerance
        for point in inner[::_CONTAINS_STRIDE].tolist()
    )


@kernel
def _nearest(points: Array, others: Array) -> Array:
    chosen = np.zeros(len(points), np.int64)
    for n in range(len(points)):
        least = np.inf
        for m in range(len(others)):
            square = (others[m].real - points[n].real) ** 2 + (others[m].imag - points[n].imag) ** 2
            if square < least:
                least, chosen[n] = square, m
    return chosen
