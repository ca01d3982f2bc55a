"""Finds a camera's geometry from people walking (thesis 5.3), then refines all of it together."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from live.errors import InputError
from live.imaging.geometry import Array
from live.measure.camera import Camera
from live.measure.heights import FEET_TOGETHER_RANK_DIVISOR, STEP_SECONDS, stature
from live.measure.vanishing import horizon_by_em, vanishing_points, vertical_by_ransac

_FEWEST_STEPS_PER_WALK = 4
_FEWEST_WALKERS = 2
_FEWEST_STEPS_IN_ALL = 20
_USUAL_FOV_DEG = 60.0
_USUAL_FOCAL_SIGMA = 0.7  # of the log focal length
_GIVEN_FOCAL_SIGMA = 0.02  # the same, when the field of view is given
_PACE_SPREAD = 0.15  # between people, as a logarithm
_WORST_TILT_SIGMA_DEG = 6.0
_LEAST_TILT_DEG = -20
_MOST_TILT_DEG = 80
_WHOLE_STEP_FRAME_SHARE = 0.7  # of the frames in the walk's fullest step
_STRETCH_TOLERANCE_SECONDS = 0.2
_MOST_BEND_SHARE = 0.25  # of the distance gone in a stretch
_LEAST_TRAVEL_SHARE = 0.1  # of the walker's length in the picture
_REFINE_ITERATIONS = 3
_SIZE_PERCENTILES = (10, 90)
_LEAST_LOG_SIZE_CHANGE = 0.08  # between those percentiles, for at least one walker
_MOST_FIRST_ROLL_DEG = 20
_HORIZON_MARGIN_PIXELS = 30  # above the highest foot
_SHORTEST_FOCAL_WIDTHS = 0.5  # picture widths
_LONGEST_FOCAL_WIDTHS = 2.5
_SIGMAS_PER_MAD = 1.48  # for a normal distribution
_LEAST_RESIDUAL_SIGMAS = (0.003, 0.003, 0.02)  # log height, radians of lean, log pace
_CAUCHY_SQUARED_SIGMAS = 4
_CORRELATED_STEPS_DIVISOR = 2  # of each residual
_PARAMETER_SCALES = [0.1, 2, 2]  # log focal length, degrees of tilt, degrees of roll
_PARAMETER_BOUNDS = ([3, -45, -60], [12, 88, 60])  # lower and upper, in the same units
_REWEIGHT_ITERATIONS = 4
_OUTLIER_MEAN_ERRORS = 2  # a value this far out has a quarter of the weight


class NotEnoughMotion(InputError):
    pass


@dataclass(frozen=True)
class Walk:
    """One target's silhouettes, frame by frame."""

    id: int
    times: Array
    feet: Array
    heads: Array

    def stretched(self, factor: float) -> "Walk":
        return replace(self, feet=self.feet * (factor, 1), heads=self.heads * (factor, 1))

    def steps(self) -> list[Array]:
        """The frames of each half second in which it was seen throughout."""
        groups = np.split(np.arange(len(self.times)), np.flatnonzero(np.diff(self.times // STEP_SECONDS)) + 1)
        most = max(map(len, groups))
        return [group for group in groups if len(group) >= _WHOLE_STEP_FRAME_SHARE * most]


class Steps:
    """All walks, one row a step. A step averages out the swing of the limbs."""

    def __init__(self, walks: list[Walk], camera: Camera | None) -> None:
        rows = []
        for index, walk in enumerate(walks):
            lengths = np.linalg.norm(walk.heads - walk.feet, axis=1)
            heights = stature(camera, walk.feet, walk.heads) if camera else lengths
            for group in walk.steps():
                closed = group[np.argsort(heights[group])[len(group) // FEET_TOGETHER_RANK_DIVISOR]]
                means = (
                    walk.times[group].mean(),
                    *walk.feet[group].mean(axis=0),
                    *walk.heads[group].mean(axis=0),
                )
                rows.append([index, *means, *walk.feet[closed], *walk.heads[closed]])
        table = np.array(rows)
        self.walker, self.times = table[:, 0].astype(int), table[:, 1]
        self.feet, self.heads, self.closed_feet, self.closed_heads = np.split(table[:, 2:], 4, axis=1)
        self.middles, self.lengths = (
            (self.feet + self.heads) / 2,
            np.linalg.norm(self.heads - self.feet, axis=1),
        )
        self.axes = (self.heads - self.feet) / np.maximum(self.lengths, 1e-9)[:, None]
        # Stretches of a second, in which the walker went some way, and straight.
        first, second, third = self.middles[:-2], self.middles[1:-1], self.middles[2:]
        travel = np.linalg.norm(third - first, axis=1)
        whole = (self.walker[2:] == self.walker[:-2]) & (
            np.abs(self.times[2:] - self.times[:-2] - 2 * STEP_SECONDS) < _STRETCH_TOLERANCE_SECONDS
        )
        straight = np.linalg.norm(first + third - 2 * second, axis=1) < _MOST_BEND_SHARE * travel
        self.starts = np.flatnonzero(whole & straight & (travel > _LEAST_TRAVEL_SHARE * self.lengths[1:-1]))

    def residuals(self, camera: Camera) -> list[Array]:
        """Each walker keeps one height, stands upright, and keeps about one pace."""
        heights = np.log(np.maximum(stature(camera, self.closed_feet, self.closed_heads), 1e-3))
        up = camera.up(self.middles)
        ground = camera.ground(self.feet)
        travel = np.linalg.norm(ground[self.starts + 2] - ground[self.starts], axis=1)
        paces = np.log(travel / (self.times[self.starts + 2] - self.times[self.starts]) + 1e-9)
        usual = _robust_means(paces, self.walker[self.starts])
        return [
            heights - _robust_means(heights, self.walker)[self.walker],
            self.axes[:, 0] * up[:, 1] - self.axes[:, 1] * up[:, 0],
            paces - usual[self.walker[self.starts]],
            usual[np.unique(self.walker[self.starts])] - paces.mean(),
        ]


def self_calibrate(
    walks: list[Walk], size: tuple[int, int], fov: float | None, pixel_aspect: float = 1.0
) -> tuple[Camera, Array, list[Walk]]:
    """The camera at a height of 1, the covariance of its focal length, tilt and roll, and the walks used."""
    walks = [walk for walk in walks if len(walk.steps()) >= _FEWEST_STEPS_PER_WALK]
    square = (round(size[0] * pixel_aspect), size[1])
    camera, covariance = _calibrate_square(
        [walk.stretched(square[0] / size[0]) for walk in walks], square, fov
    )
    return replace(camera, size=size, pixel_aspect=pixel_aspect), covariance, walks


def _calibrate_square(walks: list[Walk], size: tuple[int, int], fov: float | None) -> tuple[Camera, Array]:
    """In square pixels, where lengths and angles are true."""
    if len(walks) < _FEWEST_WALKERS or len((steps := Steps(walks, None)).starts) < _FEWEST_STEPS_IN_ALL:
        raise NotEnoughMotion(
            "Too little walking: it needs two people seen whole and apart for two seconds "
            f"(it has {len(walks)}), and ten seconds of straight walking in all."
        )
    _check_size_change(steps)
    focal = size[0] / 2 / math.tan(math.radians(fov or _USUAL_FOV_DEG) / 2)
    prior = (math.log(focal), _GIVEN_FOCAL_SIGMA if fov else _USUAL_FOCAL_SIGMA)
    camera = _initial_camera(steps, size, focal if fov else None)
    for _ in range(_REFINE_ITERATIONS):
        steps = Steps(walks, camera)
        camera, covariance = _refine(steps, camera, prior)
    if not (
        math.sqrt(covariance[1, 1]) < _WORST_TILT_SIGMA_DEG
        and _LEAST_TILT_DEG < camera.tilt_deg < _MOST_TILT_DEG
    ):
        raise NotEnoughMotion(
            "The walks do not fix the camera's tilt. It needs people going in several directions, "
            "across the whole picture; or give --fov."
        )
    return camera, covariance


def _check_size_change(steps: Steps) -> None:
    changes = [
        np.ptp(np.log(np.percentile(steps.lengths[steps.walker == one], _SIZE_PERCENTILES)))
        for one in set(steps.walker)
    ]
    if max(changes) < _LEAST_LOG_SIZE_CHANGE:
        raise NotEnoughMotion(
            "Nobody walked toward or away from the camera, so the horizon cannot be found. "
            "It needs people who grow or shrink in the picture as they walk."
        )


def _initial_camera(steps: Steps, size: tuple[int, int], focal: float | None) -> Camera:
    middle, ends = np.array(size) / 2, np.array([steps.starts, steps.starts + 2])
    slope, _, above = horizon_by_em(vanishing_points(steps.feet[ends] - middle, steps.lengths[ends]))
    roll = np.clip(math.degrees(math.atan(-slope)), -_MOST_FIRST_ROLL_DEG, _MOST_FIRST_ROLL_DEG)
    # Every foot is below the horizon.
    above = max(above, _HORIZON_MARGIN_PIXELS - (steps.feet - middle)[:, 1].min())
    if focal is None:
        nearness = vertical_by_ransac(steps.middles - middle, steps.axes, np.random.default_rng(0))[2]
        focal = float(
            np.clip(
                math.sqrt(abs(above / (nearness + 1e-12))),
                _SHORTEST_FOCAL_WIDTHS * size[0],
                _LONGEST_FOCAL_WIDTHS * size[0],
            )
        )
    return Camera(size, focal, math.degrees(math.atan(above / focal)), roll)


def _refine(steps: Steps, start: Camera, prior: tuple[float, float]) -> tuple[Camera, Array]:
    def camera_of(x: Array) -> Camera:
        return Camera(start.size, math.exp(x[0]), x[1], x[2])

    measured = steps.residuals(start)
    scales = [
        max(_SIGMAS_PER_MAD * np.median(np.abs(part)), floor)
        for part, floor in zip(measured, _LEAST_RESIDUAL_SIGMAS)
    ]
    walkers = np.concatenate(
        [steps.walker, steps.walker, steps.walker[steps.starts], np.unique(steps.walker[steps.starts])]
    )

    def residuals(x: Array) -> Array:
        parts = [part / scale for part, scale in zip(steps.residuals(camera_of(x)), [*scales, _PACE_SPREAD])]
        return np.concatenate(parts)

    def with_prior(x: Array) -> Array:
        errors = residuals(x)
        # Cauchy's loss, applied here so that it spares the prior. Steps of one walk are far from independent.
        return np.append(
            np.sign(errors)
            * np.sqrt(np.log1p(errors**2 / _CAUCHY_SQUARED_SIGMAS) * _CAUCHY_SQUARED_SIGMAS)
            / _CORRELATED_STEPS_DIVISOR,
            (x[0] - prior[0]) / prior[1],
        )

    x = np.array([math.log(start.focal_px), start.tilt_deg, start.roll_deg])
    fit = least_squares(with_prior, x, x_scale=_PARAMETER_SCALES, bounds=_PARAMETER_BOUNDS)
    # A sandwich estimate by walker, never less than what independent steps would give.
    scores = np.array([fit.fun[:-1][walkers == one] @ fit.jac[:-1][walkers == one] for one in set(walkers)])
    inverse = np.linalg.pinv(fit.jac.T @ fit.jac)
    covariance = inverse + inverse @ scores.T @ scores @ inverse * len(scores) / (len(scores) - 1)
    stretch = np.array([math.exp(fit.x[0]), 1, 1])
    return camera_of(fit.x), covariance * np.outer(stretch, stretch)


def _robust_means(values: Array, groups: Array) -> Array:
    """Each group's mean, reweighted so that outliers hardly count."""
    weights = np.ones(len(values))
    for _ in range(_REWEIGHT_ITERATIONS):
        centres = np.bincount(groups, weights * values) / np.maximum(np.bincount(groups, weights), 1e-12)
        errors = values - centres[groups]
        weights = 1 / (1 + (errors / (_OUTLIER_MEAN_ERRORS * np.abs(errors).mean() + 1e-9)) ** 2) ** 2
    return centres
