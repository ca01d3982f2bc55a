"""The observation: each landmark's optical flow, and how sure it is (thesis 4.3.1)."""

from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.tracking.landmarks.patch import RADIUS_PIXELS, in_pixels, levelled, sample, slopes

_WINDOW = (11, 11)  # patch pixels
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03)
_LEAST_EIGENVALUE = 1e-6  # OpenCV's own, 1e-4, would drop a point on a clean edge
_BRIGHTNESS_VARIANCE = 20.0  # square grey levels
_LEAST_TEXTURE = 0.1  # square grey levels a pixel
_LEAST_VARIANCE = 0.3  # square patch pixels
_FLOW_WEIGHT = 0.6  # windows overlap, so each counts for this much


class PointFlow(NamedTuple):
    points: Array
    precisions: Array
    """N × 2 × 2: the inverse of each point's covariance."""

    def evidence(self, shape: Array, basis: Array, visible: Array, spread: float) -> tuple[Array, Array]:
        """The normal equations of a step along `basis`. A point that is `spread` sigmas off counts half."""
        residuals = self.points - shape
        squared = np.einsum("ni,nij,nj->n", residuals, self.precisions, residuals)
        weights = _FLOW_WEIGHT * visible / (1 + squared / spread**2)
        weighted = basis.swapaxes(0, 1) @ (self.precisions * weights[:, None, None])
        rows = weighted.swapaxes(0, 1).reshape(len(basis), -1)
        return rows @ basis.reshape(len(basis), -1).T, rows @ residuals.ravel()


def point_flow(before: Array, now: Array, shape: Array) -> PointFlow:
    """Where the points of `shape` went, from one patch to the next."""
    before, now, start = levelled(before), levelled(now), in_pixels(shape)
    end, found, _ = cv2.calcOpticalFlowPyrLK(
        before,
        now,
        start,
        start.copy(),
        winSize=_WINDOW,
        maxLevel=1,
        criteria=_STOP,
        minEigThreshold=_LEAST_EIGENVALUE,
    )
    # Equation 4.15: a point on an edge is sure only across it, and one on bare skin not at all.
    x, y = slopes(before)
    texture = sample(cv2.blur(cv2.merge([x * x, x * y, x * y, y * y]), _WINDOW), shape).reshape(-1, 2, 2)
    covariances = _BRIGHTNESS_VARIANCE * np.linalg.inv(texture + _LEAST_TEXTURE * np.eye(2))
    precisions = np.linalg.inv(covariances + _LEAST_VARIANCE * np.eye(2)) * RADIUS_PIXELS**2
    return PointFlow(
        shape + (end.reshape(-1, 2) - start) / RADIUS_PIXELS, precisions * found.reshape(-1, 1, 1)
    )
