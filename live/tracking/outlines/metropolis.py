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
from live.tracking.outlines.learned import LearnedSpace
from live.tracking.outlines.method import OutlineMethod
from live.tracking.outlines.normals import line_likelihood
from live.tracking.outlines.polygon import crossing
from live.tracking.outlines.spline import Spline
from live.tracking.outlines.window import Window

_PER_SPAN = 3
_STRIDE = 2.0  # a proposal's spread, in window pixels
_TETHER = 6.0  # the dynamics' spread about where the blocks carried a point
_LINE_WEIGHT, _REGION_WEIGHT = 0.5, 2.0
_EVENNESS = 12.0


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
        self._spline = Spline(self._settings.points, _PER_SPAN)
        self.restart()

    @property
    def particles(self) -> Array:
        return self._filter.states[:, :2] if self._space else self._filter.states[:12].reshape(-1, 2)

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
                strides = _STRIDE * rng.standard_normal((self._settings.iterations, *points.shape))
                thresholds = np.log(1 - rng.random(strides.shape[:2]))
                fits[n] = _sweep(maps, sums, self._spline.basis, points, strides, thresholds)
            return window.outward(controls).reshape(states.shape), fits

        self._filter.resample()
        self._filter.step(sweeps)
        return self._spline.curve(self._filter.mean.reshape(-1, 2))

    def _follow_in(self, space: LearnedSpace, likelihood: Cue, shift: Array) -> Array:
        """In a learned space a step moves the whole curve, so a few coordinates are tried at once."""

        def sweeps(states: Array, _: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            anchors = states + np.pad(shift, (0, states.shape[1] - 2))
            anchors[:, 4:] *= 0.9  # shapes relax toward the mean
            states, fits = anchors.copy(), likelihood(anchors)
            for _step in range(6 * self._settings.iterations):
                chosen = rng.random(states.shape) < 3 / states.shape[1]
                tried = states + chosen * space.spread * rng.standard_normal(states.shape)
                trial = likelihood(tried) - np.square((tried - anchors) / (2 * space.spread)).sum(axis=1) / 2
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
    trust = np.square(vectors[:, 2] / side) / (1 + np.square(own / (0.08 * side)).sum(axis=1)) ** 2
    weights = trust * np.exp(-np.square(points[:, None] - middles).sum(axis=2) / (0.2 * side) ** 2)
    return shift + weights @ own / (weights.sum(axis=1, keepdims=True) + 0.005)


@kernel
def _sweep(maps: Array, sums: Array, basis: Array, points: Array, strides: Array, thresholds: Array) -> float:
    """Moves `points` in place, and returns their log likelihood.

    Only the curve near the moved point is measured again.
    """
    count, total = len(points), len(basis)
    curve, anchors, scratch = np.zeros((total, 2)), points.copy(), np.empty(7)
    spacing = 0.0
    for n in range(count):
        spacing += math.hypot(points[n, 0] - points[n - 1, 0], points[n, 1] - points[n - 1, 1]) / count
        _nudge(curve, basis, n, points[n, 0], points[n, 1])
    fits = np.array([_fit_at(maps, sums, curve, k, scratch) for k in range(total)])
    trial = np.empty(4 * _PER_SPAN - 1)
    for sweep in range(len(strides)):
        for n in range(count):
            dx, dy, first = strides[sweep, n, 0], strides[sweep, n, 1], (n - 2) * _PER_SPAN + 1
            gain = -_log_prior(points, anchors, n, spacing)
            points[n, 0], points[n, 1] = points[n, 0] + dx, points[n, 1] + dy
            _nudge(curve, basis, n, dx, dy)
            gain += _log_prior(points, anchors, n, spacing)
            for k in range(len(trial)):
                trial[k] = _fit_at(maps, sums, curve, (first + k) % total, scratch)
                gain += trial[k] - fits[(first + k) % total]
            if gain > thresholds[sweep, n] and not _tangles(points, n, dx, dy):
                for k in range(len(trial)):
                    fits[(first + k) % total] = trial[k]
            else:
                points[n, 0], points[n, 1] = points[n, 0] - dx, points[n, 1] - dy
                _nudge(curve, basis, n, -dx, -dy)
    return fits.sum()


@kernel
def _nudge(curve: Array, basis: Array, control: int, dx: float, dy: float) -> None:
    for near in range((control - 2) * _PER_SPAN, (control + 2) * _PER_SPAN):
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
    if k % _PER_SPAN == 0:
        length = math.hypot(dx, dy) + 1e-9
        fit += _LINE_WEIGHT * line_likelihood(maps, x, y, dy / length, -dx / length, scratch)
    return fit


@kernel
def _log_prior(points: Array, anchors: Array, n: int, spacing: float) -> float:
    """A point stays near where it was carried, and control points stay about evenly spread."""
    total = ((points[n, 0] - anchors[n, 0]) ** 2 + (points[n, 1] - anchors[n, 1]) ** 2) / (2 * _TETHER**2)
    for other in (n - 1, (n + 1) % len(points)):
        gap = math.hypot(points[n, 0] - points[other, 0], points[n, 1] - points[other, 1])
        total += _EVENNESS * (gap / spacing - 0.9) ** 2
    return -total


@kernel
def _tangles(points: Array, n: int, dx: float, dy: float) -> bool:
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
