"""What stands in for a learned model: one phase, in which the first shape bends smoothly."""

import numpy as np
from scipy.spatial.distance import cdist

from live.imaging.geometry import Array
from live.imaging.thin_plate import spline_weights
from live.tracking.landmarks.model import LandmarkModel
from live.tracking.landmarks.patch import CHANNELS

_MODES = 16
_BEND_SIGMA = 0.06  # radii that a point usually strays
_BEND_LENGTH = 0.6  # radii; points that are nearer than this move together
_BEND_KEPT = 0.97  # a frame
_LOOK_VARIANCE = 0.04  # of a feature, from the first frame to a later one


def unlearned_model(shape: Array) -> LandmarkModel:
    modes, warp = _bends(shape), spline_weights(shape)
    features, count = CHANNELS * len(warp), len(modes)
    return LandmarkModel(
        mean=shape,
        modes=modes,
        warp=warp,
        look_mean=np.zeros(features),
        look_modes=np.empty((0, features)),
        look_noise=np.full(features, _LOOK_VARIANCE),
        phase_means=np.zeros((1, count)),
        transitions=np.ones((1, 1)),
        pairs=np.zeros((1, 2)),
        pair_means=np.zeros((1, 2 * count)),
        pair_covariances=np.kron([[1, _BEND_KEPT], [_BEND_KEPT, 1]], np.eye(count))[None],
    )


def pose_modes(shape: Array) -> Array:
    """How the points move as the shape goes right, goes down, grows and turns."""
    right, down = np.broadcast_to(np.eye(2)[:, None], (2, *shape.shape))
    return np.array([right, down, shape, shape[:, ::-1] * (-1, 1)])


def _bends(shape: Array) -> Array:
    """The main modes of a smooth random field, without what a change of pose would do."""
    together = np.kron(np.exp(-cdist(shape, shape, "sqeuclidean") / (2 * _BEND_LENGTH**2)), np.eye(2))
    posed = np.linalg.qr(pose_modes(shape).reshape(-1, shape.size).T)[0]
    together -= posed @ (posed.T @ together)
    variances, directions = np.linalg.eigh(together - together @ posed @ posed.T)
    modes = directions[:, -_MODES:] * np.sqrt(variances[-_MODES:].clip(0))
    return _BEND_SIGMA * modes.T.reshape(-1, *shape.shape)
