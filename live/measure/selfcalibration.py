"""Finds a camera's geometry from people walking (thesis 5.3), then refines all of it together."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from live.errors import InputError
from live.imaging.geometry import Array
from live.measure.camera import Camera
from live.measure.heights import STEP_SECONDS, stature
from live.measure.vanishing import horizon_by_em, vanishing_points, vertical_by_ransac

_FEWEST_STEPS, _FEWEST_WALKERS = 4, 2
_FEWEST_STEPS_IN_ALL = 20
_USUAL_FOV, _FOV_SIGMA, _HINT_SIGMA = 60.0, 0.7, 0.02  # the sigmas are of the log focal length
_PACE_SPREAD = 0.15  # between people, as a logarithm
_WORST_TILT_SIGMA = 6.0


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
        return [group for group in groups if len(group) >= 0.7 * most]


class Steps:
    """All walks, one row a step. A step averages out the swing of the limbs."""

    def __init__(self, walks: list[Walk], camera: Camera | None) -> None:
        rows = []
        for index, walk in enumerate(walks):
            lengths = np.linalg.norm(walk.heads - walk.feet, axis=1)
            tallness = stature(camera, walk.feet, walk.heads) if camera else lengths
            for group in walk.steps():
                closed = group[np.argsort(tallness[group])[len(group) // 6]]  # as in heights.Gauge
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
            np.abs(self.times[2:] - self.times[:-2] - 2 * STEP_SECONDS) < 0.2
        )
        straight = np.linalg.norm(first + third - 2 * second, axis=1) < 0.25 * travel
        self.starts = np.flatnonzero(whole & straight & (travel > 0.1 * self.lengths[1:-1]))

    def residuals(self, camera: Camera) -> list[Array]:
        """Each walker keeps one height, stands upright, and keeps about one pace."""
        heights = np.log(np.maximum(stature(camera, self.closed_feet, self.closed_heads), 1e-3))
        up = camera.up(self.middles)
        ground = camera.ground(self.feet)
        travel = np.linalg.norm(ground[self.starts + 2] - ground[self.starts], axis=1)
        paces = np.log(travel / (self.times[self.starts + 2] - self.times[self.starts]) + 1e-9)
        usual = _centres(paces, self.walker[self.starts])
        return [
            heights - _centres(heights, self.walker)[self.walker],
            self.axes[:, 0] * up[:, 1] - self.axes[:, 1] * up[:, 0],
            paces - usual[self.walker[self.starts]],
            usual[np.unique(self.walker[self.starts])] - paces.mean(),
        ]


def self_calibrate(
    walks: list[Walk], size: tuple[int, int], fov: float | None, pixel_aspect: float = 1.0
) -> tuple[Camera, Array, list[Walk]]:
    """The camera at a height of 1, the covariance of its focal length, tilt and roll, and the walks used."""
    walks = [walk for walk in walks if len(walk.steps()) >= _FEWEST_STEPS]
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
    _check_variety(steps)
    focal = size[0] / 2 / math.tan(math.radians(fov or _USUAL_FOV) / 2)
    prior = (math.log(focal), _HINT_SIGMA if fov else _FOV_SIGMA)
    camera = _first_guess(steps, size, focal if fov else None)
    for _ in range(3):
        steps = Steps(walks, camera)
        camera, covariance = _refine(steps, camera, prior)
    if not (math.sqrt(covariance[1, 1]) < _WORST_TILT_SIGMA and -20 < camera.tilt_deg < 80):
        raise NotEnoughMotion(
            "The walks do not fix the camera's tilt. It needs people going in several directions, "
            "across the whole picture; or give --fov."
        )
    return camera, covariance


def _check_variety(steps: Steps) -> None:
    changes = [
        np.ptp(np.log(np.percentile(steps.lengths[steps.walker == one], (10, 90))))
        for one in set(steps.walker)
    ]
    if max(changes) < 0.08:
        raise NotEnoughMotion(
            "Nobody walked toward or away from the camera, so the horizon cannot be found. "
            "It needs people who grow or shrink in the picture as they walk."
        )


def _first_guess(steps: Steps, size: tuple[int, int], focal: float | None) -> Camera:
    middle, ends = np.array(size) / 2, np.array([steps.starts, steps.starts + 2])
    slope, _, above = horizon_by_em(vanishing_points(steps.feet[ends] - middle, steps.lengths[ends]))
    roll = np.clip(math.degrees(math.atan(-slope)), -20, 20)
    above = max(above, 30 - (steps.feet - middle)[:, 1].min())  # every foot is below the horizon
    if focal is None:
        nearness = vertical_by_ransac(steps.middles - middle, steps.axes, np.random.default_rng(0))[2]
        focal = float(np.clip(math.sqrt(abs(above / (nearness + 1e-12))), 0.5 * size[0], 2.5 * size[0]))
    return Camera(size, focal, math.degrees(math.atan(above / focal)), roll)


def _refine(steps: Steps, start: Camera, prior: tuple[float, float]) -> tuple[Camera, Array]:
    def camera_of(x: Array) -> Camera:
        return Camera(start.size, math.exp(x[0]), x[1], x[2])

    measured = steps.residuals(start)
    scales = [
        max(1.48 * np.median(np.abs(part)), floor) for part, floor in zip(measured, (0.003, 0.003, 0.02))
    ]
    walkers = np.concatenate(
        [steps.walker, steps.walker, steps.walker[steps.starts], np.unique(steps.walker[steps.starts])]
    )

    def residuals(x: Array) -> Array:
        parts = [part / scale for part, scale in zip(steps.residuals(camera_of(x)), [*scales, _PACE_SPREAD])]
        return np.concatenate(parts)

    def with_prior(x: Array) -> Array:
        misses = residuals(x)
        # Cauchy's loss, applied here so that it spares the prior. Steps of one walk are far from independent.
        return np.append(
            np.sign(misses) * np.sqrt(np.log1p(misses**2 / 4) * 4) / 2, (x[0] - prior[0]) / prior[1]
        )

    x = np.array([math.log(start.focal_px), start.tilt_deg, start.roll_deg])
    fit = least_squares(with_prior, x, x_scale=[0.1, 2, 2], bounds=([3, -45, -60], [12, 88, 60]))
    # A sandwich estimate by walker, never less than what independent steps would give.
    pulls = np.array([fit.fun[:-1][walkers == one] @ fit.jac[:-1][walkers == one] for one in set(walkers)])
    inverse = np.linalg.pinv(fit.jac.T @ fit.jac)
    covariance = inverse + inverse @ pulls.T @ pulls @ inverse * len(pulls) / (len(pulls) - 1)
    stretch = np.array([math.exp(fit.x[0]), 1, 1])
    return camera_of(fit.x), covariance * np.outer(stretch, stretch)


def _centres(values: Array, groups: Array) -> Array:
    """Each group's mean, reweighted so that outliers hardly count."""
    weights = np.ones(len(values))
    for _ in range(4):
        centres = np.bincount(groups, weights * values) / np.maximum(np.bincount(groups, weights), 1e-12)
        misses = values - centres[groups]
        weights = 1 / (1 + (misses / (2 * np.abs(misses).mean() + 1e-9)) ** 2) ** 2
    return centres
