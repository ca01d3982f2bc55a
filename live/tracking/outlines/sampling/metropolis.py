"""A fully flexible spline, kept on track by Metropolis steps one control point at a time."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import bilinear
from live.tracking.filter.method import Flow, Particles
from live.tracking.filter.particles import Cue, ParticleFilter
from live.tracking.outlines.affine import along_normals
from live.tracking.outlines.method import OutlineMethod
from live.tracking.outlines.normals import line_likelihood
from live.tracking.outlines.polygon import crossing
from live.tracking.outlines.sampling.learned import LearnedSpace
from live.tracking.outlines.spline import Spline
from live.tracking.outlines.window import Window

_POINTS_PER_SPAN = 3
_PROPOSAL_SIGMA = 2.0  # window pixels
_PRIOR_SIGMA = 6.0  # window pixels, about where the blocks carried a point
_LINE_WEIGHT = 0.5  # of a normal line's log likelihood
_REGION_WEIGHT = 2.0  # of each enclosed pixel's probability above a half
_SPACING_WEIGHT = 12.0  # of a gap's squared error, in mean spacings
_PREFERRED_GAP = 0.9  # of the mean spacing
_LINE_SAMPLES = 7
_PARTICLES_SHOWN = 12
_SHAPE_DECAY = 0.9  # the share of its shape coefficients that a particle keeps each frame
_STEPS_PER_ITERATION = 6  # in a learned space
_COORDINATES_PER_STEP = 3  # on average
_LEARNED_PRIOR_SPREADS = 2  # the prior's sigma, in the space's spreads
_BLOCK_OUTLIER_SHARE = 0.08  # of the region's size; a block that departs further from the shift counts little
_BLOCK_RADIUS_SHARE = 0.2  # of the region's size; blocks this near a point move it
_SHIFT_WEIGHT = 0.005  # of the whole region's shift, against the near blocks


class Metropolis(OutlineMethod):
    """The state is every control point; or, with a model, a point of its shape space."""

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 12
        iterations: Annotated[int, Meta(ge=1, le=100)] = 4
        """Sweeps over the control points a frame."""
        points: Annotated[int, Meta(ge=8, le=256)] = 56

    _settings: Settings

    def start(self, picture: Picture) -> None:
        self._spline = Spline(self._settings.points, _POINTS_PER_SPAN)
        self.restart()

    @property
    def particles(self) -> Array:
        return (
            self._filter.states[:, :2]
            if self._space
            else self._filter.states[:_PARTICLES_SHOWN].reshape(-1, 2)
        )

    def restart(self) -> None:
        self._space = LearnedSpace(self._model, self.contour) if self._model else None
        start = self._space.start if self._space else self._spline.fit(self.contour).ravel()
        self._filter = ParticleFilter(start, self._settings.particles, self._rng)

    def follow(self, window: Window, flow: Flow, shift: Array) -> Array:
        maps = self._maps(window)
        if self._space:
            return self._follow_in(self._space, along_normals(self._space.curves, window, maps), shift)
        sums = np.cumsum(maps[0] - 0.5, axis=1, dtype=np.float32) - (maps[0] - np.float32(0.5)) / 2
        moves = _carried(self._filter.mean.reshape(-1, 2), flow.vectors, shift)

        def sweeps(states: Array, _: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            controls = window.inward(states.reshape(len(states), -1, 2) + moves)
            fits = np.empty(len(states))
            for n, points in enumerate(controls):
                proposals = _PROPOSAL_SIGMA * rng.standard_normal((self._settings.iterations, *points.shape))
                thresholds = np.log(1 - rng.random(proposals.shape[:2]))
                fits[n] = _sweep(maps, sums, self._spline.basis, points, proposals, thresholds)
            return window.outward(controls).reshape(states.shape), fits

        self._filter.resample()
        self._filter.step(sweeps)
        return self._spline.curve(self._filter.mean.reshape(-1, 2))

    def _follow_in(self, space: LearnedSpace, likelihood: Cue, shift: Array) -> Array:
        """In a learned space a step moves the whole curve, so a few coordinates are tried at once."""

        def sweeps(states: Array, _: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            predicted = states + np.pad(shift, (0, states.shape[1] - 2))
            predicted[:, 4:] *= _SHAPE_DECAY  # shapes relax toward the mean
            states, fits = predicted.copy(), likelihood(predicted)
            for _step in range(_STEPS_PER_ITERATION * self._settings.iterations):
                chosen = rng.random(states.shape) < _COORDINATES_PER_STEP / states.shape[1]
                tried = states + chosen * space.spread * rng.standard_normal(states.shape)
                trial = (
                    likelihood(tried)
                    - np.square((tried - predicted) / (_LEARNED_PRIOR_SPREADS * space.spread)).sum(axis=1) / 2
                )
                taken = np.log(1 - rng.random(len(states))) < trial - fits
                states[taken], fits[taken] = tried[taken], trial[taken]
            return states, fits

        self._filter.resample()
        self._filter.step(sweeps)
        return space.curves(self._filter.mean)


def _carried(points: Array, vectors: Array, shift: Array) -> Array:
    """How each point moved, going by the blocks near it, and by `shift` where there are none."""
    if not len(vectors):
        return np.tile(shift, (len(points), 1))
    side, middles = math.sqrt(np.square(vectors[:, 2]).sum()), vectors[:, :2] + vectors[:, 2:3] / 2
    own = vectors[:, 3:] - shift
    block_weights = (
        np.square(vectors[:, 2] / side)
        / (1 + np.square(own / (_BLOCK_OUTLIER_SHARE * side)).sum(axis=1)) ** 2
    )
    weights = block_weights * np.exp(
        -np.square(points[:, None] - middles).sum(axis=2) / (_BLOCK_RADIUS_SHARE * side) ** 2
    )
    return shift + weights @ own / (weights.sum(axis=1, keepdims=True) + _SHIFT_WEIGHT)


@kernel
def _sweep(
    maps: Array, sums: Array, basis: Array, points: Array, proposals: Array, thresholds: Array
) -> float:
    """Moves `points` in place, and returns their log likelihood.

    Only the curve near the moved point is measured again.
    """
    count, total = len(points), len(basis)
    curve, predicted, scratch = np.zeros((total, 2)), points.copy(), np.empty(_LINE_SAMPLES)
    spacing = 0.0
    for n in range(count):
        spacing += math.hypot(points[n, 0] - points[n - 1, 0], points[n, 1] - points[n - 1, 1]) / count
        _shift_curve(curve, basis, n, points[n, 0], points[n, 1])
    fits = np.array([_fit_at(maps, sums, curve, k, scratch) for k in range(total)])
    trial = np.empty(4 * _POINTS_PER_SPAN - 1)
    for sweep in range(len(proposals)):
        for n in range(count):
            dx, dy, first = proposals[sweep, n, 0], proposals[sweep, n, 1], (n - 2) * _POINTS_PER_SPAN + 1
            gain = -_log_prior(points, predicted, n, spacing)
            points[n, 0], points[n, 1] = points[n, 0] + dx, points[n, 1] + dy
            _shift_curve(curve, basis, n, dx, dy)
            gain += _log_prior(points, predicted, n, spacing)
            for k in range(len(trial)):
                trial[k] = _fit_at(maps, sums, curve, (first + k) % total, scratch)
                gain += trial[k] - fits[(first + k) % total]
            if gain > thresholds[sweep, n] and not _adds_crossing(points, n, dx, dy):
                for k in range(len(trial)):
                    fits[(first + k) % total] = trial[k]
            else:
                points[n, 0], points[n, 1] = points[n, 0] - dx, points[n, 1] - dy
                _shift_curve(curve, basis, n, -dx, -dy)
    return fits.sum()


@kernel
def _shift_curve(curve: Array, basis: Array, control: int, dx: float, dy: float) -> None:
    for near in range((control - 2) * _POINTS_PER_SPAN, (control + 2) * _POINTS_PER_SPAN):
        k = near % len(curve)
        curve[k, 0] += basis[k, control] * dx
        curve[k, 1] += basis[k, control] * dy


@kernel
def _fit_at(maps: Array, sums: Array, curve: Array, k: int, scratch: Array) -> float:
    """One point's share of the log likelihood. By Green's theorem, the region's evidence is local too."""
    after = (k + 1) % len(curve)
    x, y, dx, dy = (
        curve[k, 0],
        curve[k, 1],
        curve[after, 0] - curve[k - 1, 0],
        curve[after, 1] - curve[k - 1, 1],
    )
    ex, ey = curve[after, 0] - x, curve[after, 1] - y
    fit = (
        _REGION_WEIGHT
        * ey
        * (bilinear(sums, x + ex / 4, y + ey / 4) + bilinear(sums, x + 3 * ex / 4, y + 3 * ey / 4))
        / 2
    )
    if k % _POINTS_PER_SPAN == 0:
        length = math.hypot(dx, dy) + 1e-9
        fit += _LINE_WEIGHT * line_likelihood(maps, x, y, dy / length, -dx / length, scratch)
    return fit


@kernel
def _log_prior(points: Array, predicted: Array, n: int, spacing: float) -> float:
    """A point stays near where it was carried, and control points stay about evenly spread."""
    total = ((points[n, 0] - predicted[n, 0]) ** 2 + (points[n, 1] - predicted[n, 1]) ** 2) / (
        2 * _PRIOR_SIGMA**2
    )
    for other in (n - 1, (n + 1) % len(points)):
        gap = math.hypot(points[n, 0] - points[other, 0], points[n, 1] - points[other, 1])
        total += _SPACING_WEIGHT * (gap / spacing - _PREFERRED_GAP) ** 2
    return -total


@kernel
def _adds_crossing(points: Array, n: int, dx: float, dy: float) -> bool:
    """Whether the step just taken made the control polygon cross itself more."""
    after = _crossings(points, n)
    if after == 0:
        return False
    points[n, 0], points[n, 1] = points[n, 0] - dx, points[n, 1] - dy
    before = _crossings(points, n)
    points[n, 0], points[n, 1] = points[n, 0] + dx, points[n, 1] + dy
    return after > before


@kernel
def _crossings(points: Array, n: int) -> int:
    found = 0
    for edge in (n, (n + 1) % len(points)):
        for step in range(2, len(points) - 1):
            found += crossing(points, edge, (edge + step) % len(points)) >= 0
    return found
