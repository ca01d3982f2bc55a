"""A learned model of shape, motion and appearance, and the file that holds it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path

import cv2
import numpy as np

from live.errors import InputError
from live.files.archives import save_arrays
from live.imaging.geometry import Array

VERSION = 1
POSE = 4
"""How many numbers a pose has: x, y, log radius and angle."""
_BLUR_SHARE = 0.06  # of the radius; saved appearance depends on it
_LEAST_BLUR_SIGMA = 0.5  # pixels
_FEWEST_LANDMARKS = 8
# For a file that knows only how shape changes.
_POSE_DAMPING = (0.9, 0.9, 0, 0)  # the share of its velocity that each part keeps
_POSE_SPREAD = (0.04, 0.04, 0, 0)  # radii a frame


@dataclass(frozen=True)
class Model:
    """N landmarks, K shape modes, M appearance samples, L appearance modes, P phases, C connected pairs.

    A state is the K shape coefficients, then the L of appearance. M and L are 0 without video.
    """

    mean: Array
    """N × 2, centred, with a root mean square radius of about 1."""
    modes: Array
    """K × N × 2, each one standard deviation long."""
    dynamics: Array
    """3 × K × K: b[t] = dynamics[0] b[t-1] + dynamics[1] b[t-2] + dynamics[2] noise."""
    phase_means: Array
    """P × (K + L), in the order of the cycle."""
    phase_shares: Array
    transitions: Array
    """P × P, from row to column."""
    pairs: Array
    """C × 2 phases."""
    pair_means: Array
    """C × 2(K + L): a state, then the next."""
    pair_covariances: Array
    warp: Array
    """M × N: the thin-plate spline from landmarks to the places where appearance is sampled."""
    look_mean: Array
    look_modes: Array
    """L × M."""
    look_noise: Array
    """M variances that the modes leave unexplained."""
    travels: Array
    """Whether it was learned on the move, and so faces right."""
    whole_dynamics: Array
    """3 × (K + 4) × (K + 4): as `dynamics`, of the shape coefficients and then the pose's change in a frame.

    Position is in radii.
    """

    def shapes(self, coefficients: Array) -> Array:
        return self.mean + np.tensordot(coefficients[..., : len(self.modes)], self.modes, 1)

    def save(self, path: Path) -> None:
        save_arrays(path, {"v": VERSION, **vars(self)})


def softened(luma: Array, radius: float) -> Array:
    """Brightness as appearance sees it round a shape of this radius: without speckle or fine texture."""
    return cv2.GaussianBlur(luma.astype(np.float32), (0, 0), max(_BLUR_SHARE * radius, _LEAST_BLUR_SIGMA))


def outline_model(arrays: Mapping[str, Array], path: Path | str) -> Model:
    """From the arrays of the file at `path`."""
    try:
        version = int(arrays["v"])
        if version <= VERSION:
            if not np.size(arrays.get("whole_dynamics", ())):
                arrays = {**arrays, "whole_dynamics": _with_pose(np.array(arrays["dynamics"], float))}
            model = Model(**{one.name: np.array(arrays[one.name], float) for one in fields(Model)})
            _check(model)
            return model
    except (ValueError, TypeError, KeyError, OverflowError) as error:
        raise InputError(f"{path} is damaged, or not a model: {error}.") from None
    raise InputError(f"{path} is a version {version} model. Upgrade livetrack to read it.")


def _with_pose(dynamics: Array) -> Array:
    if dynamics.ndim != 3 or len(dynamics) != 3:
        raise ValueError("its dynamics is wrong")
    whole = np.pad(dynamics, ((0, 0), (0, POSE), (0, POSE)))
    whole[0, -POSE:, -POSE:], whole[2, -POSE:, -POSE:] = np.diag(_POSE_DAMPING), np.diag(_POSE_SPREAD)
    return whole


def _check(model: Model) -> None:
    (k, n, _), (looks, m), p, c = (
        model.modes.shape,
        model.look_modes.shape,
        len(model.transitions),
        len(model.pairs),
    )
    state = k + looks
    expected = [
        (n, 2),
        (k, n, 2),
        (3, k, k),
        (p, state),
        (p,),
        (p, p),
        (c, 2),
        (c, 2 * state),
        (c, 2 * state, 2 * state),
        (m, n),
        (m,),
        (looks, m),
        (m,),
        (),
        (3, k + POSE, k + POSE),
    ]
    for (name, array), shape in zip(vars(model).items(), expected):
        if array.shape != shape or not np.isfinite(array).all():
            raise ValueError(f"its {name} is wrong")
    if (
        n < _FEWEST_LANDMARKS
        or set(model.pairs.ravel()) != set(range(p))
        or set(model.pairs[:, 0]) != set(range(p))
    ):
        raise ValueError("its phases do not join up")
    if not np.ptp(model.mean, axis=0).all():
        raise ValueError("its mean is wrong")
    np.linalg.cholesky(model.pair_covariances)
