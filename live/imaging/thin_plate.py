"""Carries a grid of samples with a shape as it bends (thesis 4.2.2)."""

import cv2
import numpy as np
from scipy.interpolate import RBFInterpolator

from live.imaging.geometry import Array

_GRID_SAMPLES = 400  # over the shape's box, before those far from the shape are dropped
_MARGIN_SHARE = 0.2  # of the shape's radius; the surroundings show where its edge is
_SPLINE_SMOOTHING = 0.01  # 0 would pass through every landmark


def spline_weights(shape: Array, outline: Array | None = None) -> Array:
    """A thin-plate spline is linear in its landmarks, so one matrix carries a grid to any shape.

    `shape` has a radius of about 1. The grid covers `outline`, or else the shape's convex hull.
    """
    edge = cv2.convexHull(shape.astype(np.float32)) if outline is None else outline.astype(np.float32)
    low, high = shape.min(axis=0) - _MARGIN_SHARE, shape.max(axis=0) + _MARGIN_SHARE
    pitch = np.sqrt((high - low).prod() / _GRID_SAMPLES)
    grid = np.mgrid[low[0] : high[0] : pitch, low[1] : high[1] : pitch].reshape(2, -1).T
    near = [cv2.pointPolygonTest(edge, point, True) > -_MARGIN_SHARE for point in grid.tolist()]
    spline = RBFInterpolator(
        shape, np.eye(len(shape)), kernel="thin_plate_spline", smoothing=_SPLINE_SMOOTHING
    )
    return np.asarray(spline(grid[near]))
