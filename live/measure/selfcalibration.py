"""Finds a camera's geometry from people walking and vehicles driving (thesis 5.3)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from live.errors import InputError
from live.imaging.geometry import Array
from live.measure.camera import Camera
from live.measure.refinement import focal_prior, refine
from live.measure.vanishing import horizon_by_em, point_by_em, point_by_ransac, vanishing_points
from live.measure.vehicles.evidence import Edges, elevations, path_evidence
from live.measure.vehicles.passes import Pass
from live.measure.walkers import Steps, Walk

_FEWEST_STEPS_PER_WALK = 4
_FEWEST_WALKERS = 2
_FEWEST_STRETCHES = 20
_LEAST_LOG_SIZE_CHANGE = 0.08  # of at least one walker
_FEWEST_MOVERS = 3  # vehicles and walkers, where the walkers alone are not enough: two cannot disagree
_WORST_TILT_SIGMA_DEG = 6.0
_WORST_VEHICLE_SIGMA_DEG = 1.0  # of tilt and of roll
_LEAST_TILT_DEG = -20
_MOST_TILT_DEG = 80
_REFINE_ITERATIONS = 3
_MOST_FIRST_ROLL_DEG = 45
_HORIZON_MARGIN_PIXELS = 30  # above the highest foot
_FIRST_FOCAL_WIDTHS = (0.5, 2.5)  # picture widths
_LEAN_RADIANS = 0.015  # of a walker's axis in one step
_STRAIGHT_SIGMAS = 3  # a pass whose vanishing point is further from the horizon was turning, or is wrong
_LEAST_STRAIGHT_SHARE = 0.6  # of the passes
_LEAST_CROSSING_DEG = 20  # between two roads
_FEWEST_CROSSING = 2  # vehicles or walkers off the main direction
_FEW_VEHICLES = " Vehicles also serve, but it needs two or more on each of two roads that cross."


class NotEnoughMotion(InputError):
    pass


class AnglesUnknown(NotEnoughMotion):
    """The field of view, if it was not given, would help."""


def self_calibrate(
    walks: list[Walk],
    size: tuple[int, int],
    fov: float | None,
    pixel_aspect: float = 1.0,
    passes: Sequence[Pass] = (),
) -> tuple[Camera, Array, list[Walk]]:
    """The camera at a height of 1, the covariance of its focal length, tilt and roll, and the walks used."""
    walks = [walk for walk in walks if len(walk.steps()) >= _FEWEST_STEPS_PER_WALK]
    square = (round(size[0] * pixel_aspect), size[1])
    wider = square[0] / size[0]
    camera, covariance = _calibrate_square(
        [walk.stretched(wider) for walk in walks], [one.stretched(wider) for one in passes], square, fov
    )
    return replace(camera, size=size, pixel_aspect=pixel_aspect), covariance, walks


def straight_passes(passes: Sequence[Pass], camera: Camera) -> list[Pass]:
    """Those that head for this camera's horizon."""
    if not passes:
        return []
    return [one for one, off in zip(passes, elevations(list(passes), camera)) if abs(off) < _STRAIGHT_SIGMAS]


def _calibrate_square(
    walks: list[Walk], passes: list[Pass], size: tuple[int, int], fov: float | None
) -> tuple[Camera, Array]:
    """In square pixels, where lengths and angles are true."""
    steps = Steps(walks, None)
    lack, walks = _what_walkers_lack(steps), walks if steps.stretches.size else []
    if lack and (not passes or len(passes) + len(walks) < _FEWEST_MOVERS):
        raise NotEnoughMotion(lack + (_FEW_VEHICLES if passes else ""))
    focal, _ = prior = focal_prior(size[0], fov)
    camera = first_camera(steps, passes if lack else [], size, focal if fov or lack else None)
    camera, covariance = _fit(walks, passes, None, camera, prior)
    straight = straight_passes(passes, camera)
    if lack:
        _check_agreement(passes, camera)
        _check_directions(steps, straight, camera)
    if straight:
        edges = Edges(straight)
        start = camera if fov else camera.with_focal(edges.consensus(camera)[0])
        fitted = _fit(walks, straight, edges, start, prior)
        if edges.consensus(fitted[0])[1]:
            camera, covariance = fitted
    if lack:
        _check_agreement(passes, camera)
    _check_angles(camera, covariance, bool(lack))
    return camera, covariance


def first_camera(steps: Steps, passes: list[Pass], size: tuple[int, int], focal: float | None) -> Camera:
    """The thesis's estimate. Without a focal length, it takes one from where the walkers' axes meet."""
    middle, places = np.array(size) / 2, np.vstack([steps.feet, *(one.central_path for one in passes)])
    origin = places.mean(axis=0)
    points = vanishing_points(steps.feet[steps.stretches] - origin, steps.lengths[steps.stretches])
    if passes:
        points = np.vstack(
            [points, [np.append(one.point[:2] - one.point[2] * origin, one.point[2]) for one in passes]]
        )
        points /= np.linalg.norm(points * (1, 1, size[0]), axis=1, keepdims=True)
    slope, _, offset = horizon_by_em(points)
    roll = np.clip(math.degrees(math.atan(-slope)), -_MOST_FIRST_ROLL_DEG, _MOST_FIRST_ROLL_DEG)
    down = np.array([-math.sin(math.radians(roll)), math.cos(math.radians(roll))])
    above = offset * down[1] + (middle - origin) @ down
    above = max(above, _HORIZON_MARGIN_PIXELS - ((places - middle) @ down).min())  # all is below the horizon
    if focal is None:
        axes = np.stack([steps.feet, steps.heads], axis=1) - middle
        start = point_by_ransac(axes, _LEAN_RADIANS, np.random.default_rng(0))
        vertical = point_by_em(axes, _LEAN_RADIANS, start)[0]
        below = vertical[:2] @ down / (vertical[2] or 1e-12)
        focal = float(np.clip(math.sqrt(abs(above * below)), *np.multiply(_FIRST_FOCAL_WIDTHS, size[0])))
    return Camera(size, focal, math.degrees(math.atan(above / focal)), roll)


def _fit(
    walks: list[Walk], passes: list[Pass], edges: Edges | None, camera: Camera, prior: tuple[float, float]
) -> tuple[Camera, Array]:
    for _ in range(_REFINE_ITERATIONS):
        evidence = [Steps(walks, camera).evidence(camera)] if walks else []
        evidence += [path_evidence(passes, camera)] if passes else []
        evidence += [edges.evidence(camera)] if edges else []
        camera, covariance = refine(evidence, camera, *prior)
    return camera, covariance


def _what_walkers_lack(steps: Steps) -> str | None:
    walkers = len(set(steps.walker))
    if walkers < _FEWEST_WALKERS or steps.stretches.shape[1] < _FEWEST_STRETCHES:
        return (
            "Too little walking: it needs two people seen whole and apart for two seconds "
            f"(it has {walkers}), and ten seconds of straight walking in all."
        )
    if steps.size_change < _LEAST_LOG_SIZE_CHANGE:
        return (
            "Nobody walked toward or away from the camera, so the horizon cannot be found. "
            "It needs people who grow or shrink in the picture as they walk."
        )
    return None


def _check_agreement(passes: list[Pass], camera: Camera) -> None:
    if len(straight_passes(passes, camera)) < _LEAST_STRAIGHT_SHARE * len(passes):
        raise NotEnoughMotion(
            "The vehicles' paths do not agree on a horizon, so they cannot fix the camera's geometry. "
            "It needs straight roads on flat ground, or people walking."
        )


def _check_directions(steps: Steps, straight: list[Pass], camera: Camera) -> None:
    paths = np.vstack([steps.feet[steps.stretches.T], [one.central_path for one in straight]])
    ids = np.append(steps.ids[steps.stretches[0]], [one.id for one in straight])
    headings = camera.headings(paths)
    roads = headings[-len(straight) :]
    crossing = np.abs(roads @ headings.T) < math.cos(math.radians(_LEAST_CROSSING_DEG))
    if min(len(set(ids[others])) for others in crossing) < _FEWEST_CROSSING:
        raise NotEnoughMotion(
            "The vehicles keep to one direction and its reverse, as on one straight road, and that cannot "
            "fix the camera's geometry. It needs two or more on each of two roads that cross, "
            "or people walking."
        )


def _check_angles(camera: Camera, covariance: Array, by_vehicles: bool) -> None:
    tilt_sigma, roll_sigma = np.sqrt(covariance.diagonal()[1:])
    plausible = _LEAST_TILT_DEG < camera.tilt_deg < _MOST_TILT_DEG
    if by_vehicles and not (plausible and max(tilt_sigma, roll_sigma) < _WORST_VEHICLE_SIGMA_DEG):
        raise AnglesUnknown(
            f"The vehicles do not fix the camera's tilt and roll to {_WORST_VEHICLE_SIGMA_DEG:g}°. "
            "It needs more of them, large in the picture and with straight edges."
        )
    if not (plausible and tilt_sigma < _WORST_TILT_SIGMA_DEG):
        raise AnglesUnknown(
            "The walks do not fix the camera's tilt. It needs people going in several directions, "
            "across the whole picture."
        )
