"""A model's shapes, at any place, size and turn."""

import cmath

import numpy as np

from live.imaging.geometry import Array
from live.tracking.outlines.model import POSE, Model
from live.tracking.outlines.polygon import normals
from live.tracking.outlines.pose import fit_pose

_POSE_STEP_SIGMA = np.array([0.3, 0.3, 0.08, 0.08])  # radii, radii, log size and radians, in one fit
_OFFSET_SIGMA = 0.1  # radii; wide, as neighbouring landmarks err together
_OUTLIER_OFFSET = 0.1  # radii; a landmark that is this far out counts half


class ShapeSpace:
    """A point is `[x, y, log radius, angle]`, then the shape coefficients. Curves run clockwise."""

    def __init__(self, mean: Array, modes: Array, flipped: bool) -> None:
        self.flipped = flipped
        mean, modes = mean @ (1, 1j), modes @ (1, 1j)
        self._mean, self._modes = (-mean[::-1].conj(), -modes[:, ::-1].conj()) if flipped else (mean, modes)

    @classmethod
    def through(cls, model: Model, outline: Array) -> tuple["ShapeSpace", Array]:
        """The space that faces as an outline does, and its nearest point to it."""
        pose, coefficients = fit_pose(model, outline)
        factor = cmath.log(pose.factor.conjugate() if pose.flipped else pose.factor)
        space = cls(model.mean, model.modes, pose.flipped)
        return space, np.array([*pose.middle, factor.real, factor.imag, *coefficients])

    def curves(self, points: Array) -> Array:
        shapes = (self._mean + points[..., POSE:] @ self._modes) * _factor(points)
        return np.stack([shapes.real + points[..., :1], shapes.imag + points[..., 1:2]], axis=-1)

    def toward(self, point: Array, wanted: Array) -> Array:
        """The likeliest point near this one, given where each landmark is `wanted` along its normal."""
        curve, radius = self.curves(point), np.exp(point[2])
        across = normals(curve) @ (1, -1j)
        offsets, arms = ((wanted - curve) @ (1, 1j) * across).real / radius, (curve - point[:2]) @ (1, 1j)
        shifts = np.outer([radius, 1j * radius], np.ones(len(arms)))
        slopes = (np.vstack([shifts, arms, 1j * arms, _factor(point) * self._modes]) * across).real / radius
        weighted = slopes / (1 + (offsets / _OUTLIER_OFFSET) ** 2) / _OFFSET_SIGMA**2
        prior = np.diag(np.append(_POSE_STEP_SIGMA**-2, np.ones(len(self._modes))))
        step = np.linalg.solve(
            weighted @ slopes.T + prior, weighted @ offsets - np.append(np.zeros(POSE), point[POSE:])
        )
        step[:2] *= radius
        return point + step


def _factor(points: Array) -> Array:
    return np.exp(points[..., 2:3] + 1j * points[..., 3:4])
