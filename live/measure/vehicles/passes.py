"""Groups points' paths by the vanishing point that they share (thesis 5.3.2.2)."""

import math
from dataclasses import dataclass

import numpy as np

from live.imaging.geometry import Array
from live.measure.vanishing import point_by_em, point_by_ransac

_FEWEST_PATHS = 6
_FAN_DEG = 30  # either way, within which the paths of one pass lie in the picture
_DRIFT_PIXELS = 0.4  # of a point across its path, from one end to the other
_DRIFT_RADIANS = 0.002  # on top of that, since a corner's look changes on the way
_FEWEST_PATHS_UNDER_WAY = 3  # at a moment when the thing counts as going straight


@dataclass(frozen=True)
class Pass:
    """One rigid thing on one straight stretch."""

    id: int
    paths: Array
    edges: Array
    """Both are segments: pairs of ends."""
    point: Array
    """Where the paths meet, homogeneous."""
    covariance: Array

    def stretched(self, factor: float) -> "Pass":
        wider = np.array([factor, 1, 1])
        paths, edges = self.paths * wider[:2], self.edges * wider[:2]
        return Pass(self.id, paths, edges, self.point * wider, self.covariance * np.outer(wider, wider))

    @property
    def central_path(self) -> Array:
        """The mean of the paths, turned to aim at their vanishing point."""
        start, end = np.average(self.paths, axis=0, weights=lengths(self.paths))
        toward = self.point[:2] - self.point[2] * start
        return np.array([start, start + toward * (toward @ (end - start)) / (toward @ toward)])


def lengths(segments: Array) -> Array:
    return np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)


def find_passes(paths: Array, edges: Array) -> list[Pass]:
    """From rows of a target's id, first and last times, and two ends. One that turns makes several."""
    passes, rng = [], np.random.default_rng(0)
    for id in np.unique(paths[:, 0]):
        left, own_edges = paths[paths[:, 0] == id], edges[edges[:, 0] == id]
        while len(left) >= _FEWEST_PATHS:
            together = _with_the_longest(left)
            found = _fit(left[together], own_edges, rng) if together.sum() >= _FEWEST_PATHS else None
            passes += [found] if found else []
            left = left[~together]
    return passes


def _with_the_longest(rows: Array) -> Array:
    """Which paths run roughly the way of the longest."""
    directions = (rows[:, 5:] - rows[:, 3:5]) / lengths(_segments(rows))[:, None]
    return directions @ directions[lengths(_segments(rows)).argmax()] > math.cos(math.radians(_FAN_DEG))


def _fit(rows: Array, edges: Array, rng: np.random.Generator) -> Pass | None:
    segments = _segments(rows)
    sigmas = np.hypot(_DRIFT_PIXELS / lengths(segments), _DRIFT_RADIANS)
    point, covariance, belongs = point_by_em(segments, sigmas, point_by_ransac(segments, sigmas, rng))
    agreed, times = rows[belongs > 0.5], edges[:, 1:2]
    if len(agreed) < _FEWEST_PATHS:
        return None
    under_way = ((agreed[:, 1] <= times) & (times <= agreed[:, 2])).sum(axis=1)
    seen = edges[under_way >= _FEWEST_PATHS_UNDER_WAY]
    return Pass(int(rows[0, 0]), _segments(agreed), _segments(seen), point, covariance)


def _segments(rows: Array) -> Array:
    return rows[:, 3:].reshape(-1, 2, 2)
