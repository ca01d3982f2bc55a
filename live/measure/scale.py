"""Gives a self-calibrated camera its metres, from one known length."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from live.errors import InputError
from live.imaging.geometry import Array
from live.measure.calibration import Calibration
from live.measure.camera import Camera
from live.measure.heights import POSTURE_SIGMA
from live.measure.refinement import robust_sigma
from live.measure.walkers import Steps, Walk

_ADULT_SPREAD = 0.05  # of heights between people, as a share
CAMERA_HEIGHT_ERROR = 0.005  # of the height that a user gives, as a share
_MEDIAN_ERROR = 1.5  # times that of a mean, with the doubt about the stride
_NO_WALKERS = "Nobody walked, and a vehicle's height gives no scale. Give --camera-height or --reference."


class Scale(NamedTuple):
    metres: float
    length: Callable[[Camera], float]
    """The same length as a camera measures it."""
    error: float
    """Its own standard deviation, as a share."""


def by_camera_height(metres: float) -> Scale:
    return Scale(metres, lambda camera: camera.height_m, CAMERA_HEIGHT_ERROR)


def by_reference(camera: Camera, foot: Sequence[float], top: Sequence[float], metres: float) -> Scale:
    length, sigma = Calibration(camera, np.zeros((4, 4))).measure(foot, top)
    return Scale(metres, lambda other: float(other.height(foot, top)), sigma / length)


def by_track(camera: Camera, walks: list[Walk], id: int, metres: float) -> Scale:
    if not walks:
        raise InputError(_NO_WALKERS)
    chosen = [walk for walk in walks if walk.id == id]
    if not chosen:
        usable = ", ".join(str(walk.id) for walk in walks)
        raise InputError(f"Track {id} was not seen whole for long enough. Choose from: {usable}.")
    return _by_walks(camera, chosen, metres, POSTURE_SIGMA)


def by_mean_height(camera: Camera, walks: list[Walk], metres: float) -> Scale:
    if not walks:
        raise InputError(_NO_WALKERS)
    return _by_walks(camera, walks, metres, _ADULT_SPREAD / np.sqrt(len(walks)))


def _by_walks(camera: Camera, walks: list[Walk], metres: float, error: float) -> Scale:
    steps = Steps(walks, camera)

    def length(other: Camera) -> float:
        heights = steps.heights(other)
        return float(np.mean([np.median(heights[steps.walker == one]) for one in range(len(walks))]))

    heights = steps.heights(camera)
    usual = np.array([np.median(heights[steps.walker == one]) for one in range(len(walks))])
    noise = _MEDIAN_ERROR * robust_sigma(heights / usual[steps.walker] - 1, 0) / np.sqrt(len(heights))
    return Scale(metres, length, np.hypot(error, noise))


def scaled(camera: Camera, covariance: Array, scale: Scale, view: Array | None = None) -> Calibration:
    """The camera's height follows from the other three parameters, and so shares their errors."""
    height = scale.metres / scale.length(camera)
    spread = np.vstack([np.eye(3), camera.gradient(lambda other: scale.metres / scale.length(other))[:3]])
    full = spread @ covariance @ spread.T
    full[3, 3] += (scale.error * height) ** 2
    return Calibration(replace(camera, height_m=height), full, view)


def rescaled(known: Calibration, foot: Sequence[float], top: Sequence[float], metres: float) -> Calibration:
    """The same geometry, in which the thing between these points is `metres` tall."""
    camera = replace(known.camera, height_m=1.0)
    return scaled(camera, known.covariance[:3, :3], by_reference(camera, foot, top, metres), known.view)
