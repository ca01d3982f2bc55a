"""Samples appearance in the mean shape's coordinates, through a thin-plate spline (thesis 4.2.2)."""

import cv2
import numpy as np
from scipy.interpolate import RBFInterpolator

from live.imaging.geometry import Array
from live.imaging.sampling import look_up
from live.tracking.outlines.model import softened

_GRID_SAMPLES = 400  # over the shape's box, before those far from the shape are dropped
_MARGIN_SHARE = 0.2  # of the shape's radius; the surroundings show where its edge is
_SPLINE_SMOOTHING = 0.01  # 0 would pass through every landmark


def spline_weights(mean: Array) -> Array:
    """A thin-plate spline is linear in its landmarks, so one matrix carries a grid to any shape."""
    low, high = mean.min(axis=0) - _MARGIN_SHARE, mean.max(axis=0) + _MARGIN_SHARE
    pitch = np.sqrt((high - low).prod() / _GRID_SAMPLES)
    grid = np.mgrid[low[0] : high[0] : pitch, low[1] : high[1] : pitch].reshape(2, -1).T
    near = [
        cv2.pointPolygonTest(mean.astype(np.float32), point, True) > -_MARGIN_SHARE for point in grid.tolist()
    ]
    return np.asarray(
        RBFInterpolator(mean, np.eye(len(mean)), kernel="thin_plate_spline", smoothing=_SPLINE_SMOOTHING)(
            grid[near]
        )
    )


def sample_look(luma: Array, warp: Array, landmarks: Array) -> Array:
    """Brightness at the warped samples, with its mean and contrast taken out."""
    seen = look_up(softened(luma, float(np.linalg.norm(landmarks.std(axis=0)))), warp @ landmarks)
    return (seen - seen.mean()) / (seen.std() + 1)
