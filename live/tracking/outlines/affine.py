"""The affine shape space."""

import math

import numpy as np

from live.imaging.geometry import Array
from live.tracking.outlines.polygon import area

_DAMPING = np.array([0.8, 0.8, 0.4, 0.4, 0.4, 0.4])  # the share of its velocity that each part keeps
_RESTORING_RATE = np.array([0, 0, 0.01, 0.01, 0.01, 0.01])  # a frame, back to the template
_SHAPE_SPREAD = 0.012  # the noise of each matrix entry, a frame


class AffineSpace:
    """A point `[x, y, a, b, c, d]` puts the curve's middle at (x, y), and applies I + [[a, b], [c, d]]."""

    def __init__(self, curve: Array, spread: float) -> None:
        """`spread` is the noise of position, as a share of the curve's size."""
        self._template = curve - curve.mean(axis=0)
        self.start = np.append(curve.mean(axis=0), np.zeros(4))
        self.spread = np.array([*[spread * math.sqrt(abs(area(curve)) + 1)] * 2, *[_SHAPE_SPREAD] * 4])

    def curves(self, points: Array) -> Array:
        linear = np.eye(2) + points[..., 2:].reshape(*points.shape[:-1], 2, 2)
        return self._template @ linear.swapaxes(-1, -2) + points[..., None, :2]

    def changes(self, points: Array, last_changes: Array, noise: Array) -> Array:
        return _DAMPING * last_changes - _RESTORING_RATE * points + self.spread * noise
