"""The one spline: closed, uniform and quadratic."""

from functools import cache

import numpy as np

from live.imaging.geometry import Array
from live.tracking.outlines.polygon import evenly


class Spline:
    """The linear maps between `controls` control points and `per_span` points on each of their spans."""

    def __init__(self, controls: int, per_span: int) -> None:
        self.controls, self.per_span = controls, per_span
        self.basis, self._inverse = _matrices(controls, per_span)

    def curve(self, control_points: Array) -> Array:
        return self.basis @ control_points

    def fit(self, polygon: Array) -> Array:
        """The control points whose curve is nearest to a polygon."""
        return self._inverse @ evenly(polygon, len(self.basis))

    def smoothed(self, polygon: Array) -> Array:
        return self.curve(self.fit(polygon))


@cache
def _matrices(controls: int, per_span: int) -> tuple[Array, Array]:
    places = np.arange(controls * per_span)[:, None] / per_span
    apart = np.abs((places - np.arange(controls) + controls / 2) % controls - controls / 2)
    basis = np.where(apart < 0.5, 0.75 - apart**2, 0.5 * np.maximum(1.5 - apart, 0) ** 2)
    return basis, np.linalg.solve(basis.T @ basis, basis.T)
