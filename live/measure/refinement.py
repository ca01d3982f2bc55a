"""Fits focal length, tilt and roll to all the evidence together."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array
from live.measure.camera import Camera
from live.measure.robust_mean import SIGMAS_PER_MAD

_USUAL_FOV_DEG = 60.0
_USUAL_FOCAL_SIGMA = 0.7  # of the log focal length
_GIVEN_FOCAL_SIGMA = 0.02  # the same, when the field of view is given
_CAUCHY_SQUARED_SIGMAS = 4
_PARAMETER_SCALES = [0.1, 2, 2]  # log focal length, degrees of tilt, degrees of roll
_PARAMETER_BOUNDS = ([3, -45, -60], [12, 88, 60])  # lower and upper, in the same units


class Evidence(NamedTuple):
    errors: Callable[[Camera], Array]
    """In standard deviations."""
    ids: Array
    """The target that each error comes from."""
    weights: Array | float


def robust_sigma(errors: Array, least: float) -> float:
    return max(SIGMAS_PER_MAD * float(np.median(np.abs(errors))), least)


def focal_prior(width: float, fov: float | None) -> tuple[float, float]:
    """The focal length to expect for a picture of this width, and the standard deviation of its logarithm."""
    focal = width / 2 / math.tan(math.radians(fov or _USUAL_FOV_DEG) / 2)
    return focal, _GIVEN_FOCAL_SIGMA if fov else _USUAL_FOCAL_SIGMA


def refine(
    evidence: list[Evidence], start: Camera, focal_px: float, log_sigma: float
) -> tuple[Camera, Array]:
    """The camera and the covariance of those three. The last two arguments are the focal length's prior."""

    def camera_of(x: Array) -> Camera:
        return Camera(start.size, math.exp(x[0]), x[1], x[2])

    def residuals(x: Array) -> Array:
        camera = camera_of(x)
        parts = [one.weights * _cauchy(one.errors(camera)) for one in evidence]
        return np.concatenate([*parts, [(x[0] - math.log(focal_px)) / log_sigma]])

    x = np.clip([math.log(start.focal_px), start.tilt_deg, start.roll_deg], *_PARAMETER_BOUNDS)
    from scipy.optimize import least_squares  # it is slow to load, and most pages never calibrate

    fit = least_squares(residuals, x, x_scale=_PARAMETER_SCALES, bounds=_PARAMETER_BOUNDS)
    # A sandwich estimate by target, never less than what independent errors would give.
    ids = np.concatenate([one.ids for one in evidence])
    scores = np.array([fit.fun[:-1][ids == one] @ fit.jac[:-1][ids == one] for one in set(ids)])
    inverse = np.linalg.inv(fit.jac.T @ fit.jac + 1e-9 * np.eye(3))
    covariance = inverse + inverse @ scores.T @ scores @ inverse * len(scores) / max(len(scores) - 1, 1)
    stretch = np.array([math.exp(fit.x[0]), 1, 1])
    return camera_of(fit.x), covariance * np.outer(stretch, stretch)


def _cauchy(errors: Array) -> Array:
    """The root of Cauchy's loss. SciPy's own would also soften the prior."""
    return np.sign(errors) * np.sqrt(np.log1p(errors**2 / _CAUCHY_SQUARED_SIGMAS) * _CAUCHY_SQUARED_SIGMAS)
