"""A model's shape space and dynamics, for the methods that sample them."""

import numpy as np

from live.imaging.geometry import Array
from live.tracking.outlines.model import Model
from live.tracking.outlines.pose import fit_pose

_POSITION_SPREAD = 0.06  # of the shape's radius, a frame
_LOG_SCALE_SPREAD = 0.008  # a frame
_ANGLE_SPREAD = 0.012  # radians a frame
_POSE_DAMPING = (0.8, 0.8, 0, 0)  # the share of its velocity that each part keeps


class LearnedSpace:
    """A point is `[x, y, log scale, angle]`, then the shape coefficients."""

    def __init__(self, model: Model, outline: Array) -> None:
        self._model = model
        self._pose, coefficients = fit_pose(model, outline)
        self.start = np.concatenate([self._pose.middle, [0, 0], coefficients])
        position_spread = _POSITION_SPREAD * abs(self._pose.factor)
        self.spread = np.concatenate(
            [
                [position_spread, position_spread, _LOG_SCALE_SPREAD, _ANGLE_SPREAD],
                np.linalg.norm(model.dynamics[2], axis=1),
            ]
        )
        """About how much each coordinate changes unpredictably in a frame."""

    def curves(self, points: Array) -> Array:
        shapes = (self._model.shapes(points[..., 4:]) @ self._pose.matrix.T) @ (1, 1j)
        shapes = shapes[..., ::-1] if self._pose.flipped else shapes
        shapes = shapes * np.exp(points[..., 2:3] + 1j * points[..., 3:4])
        return np.stack([shapes.real, shapes.imag], axis=-1) + points[..., None, :2]

    def changes(self, points: Array, last_changes: Array, noise: Array) -> Array:
        """The step to the next frame, by the learned second-order dynamics."""
        first, second, spread = self._model.dynamics
        shapes, earlier = points[:, 4:], points[:, 4:] - last_changes[:, 4:]
        pose = _POSE_DAMPING * last_changes[:, :4] + self.spread[:4] * noise[:, :4]
        return np.hstack([pose, shapes @ first.T + earlier @ second.T + noise[:, 4:] @ spread.T - shapes])
