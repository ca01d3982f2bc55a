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
_FIT_ITERATIONS = 2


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
        start = point
        sigmas = np.append(_POSE_STEP_SIGMA, np.ones(len(self._modes)))
        for _ in range(_FIT_ITERATIONS):
            curve, factor, radius = self.curves(point), _factor(point), np.exp(point[2])
            units = np.append([radius, radius], np.ones(len(point) - 2))
            across = normals(curve) @ (1, -1j)
            offsets = ((wanted - curve) @ (1, 1j) * across).real / radius
            arms = (curve - point[:2]) @ (1, 1j)
            moves = np.vstack([np.outer([radius, 1j * radius], np.ones(len(arms))), arms, 1j * arms])
            slopes = (np.vstack([moves, factor * self._modes]) * across).real / radius
            weighted = slopes / (1 + (offsets / _OUTLIER_OFFSET) ** 2) / _OFFSET_SIGMA**2
            astray = np.append((point - start)[:POSE], point[POSE:]) / units
            point = point + units * np.linalg.solve(
                weighted @ slopes.T + np.diag(sigmas**-2.0), weighted @ offsets - astray / sigmas**2
            )
        return point


def _factor(points: Array) -> Array:
    return np.exp(points[..., 2:3] + 1j * points[..., 3:4])
