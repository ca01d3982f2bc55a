"""Condensation (Isard and Blake): a spline in a shape space, with second-order dynamics."""

import math
from dataclasses import dataclass

import numpy as np

from live.imaging.geometry import Array, transform
from live.imaging.picture import Picture
from live.tracking.filter.method import Flow, Fraction, Particles
from live.tracking.filter.particles import ParticleFilter
from live.tracking.outlines.method import OutlineMethod
from live.tracking.outlines.normals import curve_likelihoods
from live.tracking.outlines.polygon import area, normals
from live.tracking.outlines.sampling.dynamics import FixedDynamics, LearnedDynamics
from live.tracking.outlines.sampling.fitting import fitted, warm_up_fitting
from live.tracking.outlines.sampling.region import enclosed, row_sums
from live.tracking.outlines.spline import Spline
from live.tracking.outlines.window import Window

_SPLINE = Spline(56, 3)
_MODE_RADII_PER_SIZE = 6  # particles within the target's size over this count toward the mode
_NORMAL_LINES = 40  # at least, on each curve
_INDEPENDENT_LINES = 25.0  # neighbouring lines see the same clutter, so they count as fewer
_REGION_WEIGHT = 40.0  # of the enclosed probability above a half, over the target's area
_FIT_REACHES = (6, 4)  # window pixels


class Condensation(OutlineMethod):
    """The state is a point of the shape space, and what its dynamics remember."""

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 200
        spread: Fraction = 0.035
        """Acceleration noise a frame, as a share of the target's size. Half is added to a model's own."""

    _settings: Settings

    @property
    def particles(self) -> Array:
        return self._filter.states[:, :2]

    def start(self, picture: Picture) -> None:
        warm_up_fitting()
        self.restart()

    def restart(self) -> None:
        self._dynamics: FixedDynamics | LearnedDynamics = (
            LearnedDynamics(self._model, self.contour, self._settings.spread)
            if self._model
            else FixedDynamics(_SPLINE.smoothed(self.contour), self._settings.spread)
        )
        self._filter = ParticleFilter(self._dynamics.start, self._settings.particles, self._rng)
        if isinstance(self._dynamics, LearnedDynamics):
            self._filter.states = self._dynamics.first_states(self._settings.particles, self._rng)

    def follow(self, window: Window, flow: Flow, shift: Array) -> Array:
        dynamics, maps, size = self._dynamics, self._maps(window), area(self.contour)

        def drift(states: Array, log_weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            carried = np.hstack([transform(flow.camera, states[:, :2]), states[:, 2:]])
            return dynamics.advance(carried, rng), log_weights

        def likelihood(states: Array) -> Array:
            curves = dynamics.space.curves(states[:, : dynamics.size])
            curves = window.inward(curves[:, :: max(curves.shape[1] // _NORMAL_LINES, 1)])
            lines, region = (
                curve_likelihoods(maps, curves, normals(curves)),
                enclosed(row_sums(maps[0]), curves),
            )
            return _INDEPENDENT_LINES * lines + _REGION_WEIGHT * region * window.scale**2 / size

        self._filter.step(drift, likelihood)
        reach = np.full(len(dynamics.start), np.inf)
        reach[:2] = math.sqrt(size) / _MODE_RADII_PER_SIZE
        point = self._filter.mode(reach)[: dynamics.size]
        if isinstance(dynamics, LearnedDynamics):  # samples lie far apart in so many dimensions
            point = fitted(dynamics.space, point, window, maps, _FIT_REACHES)
        return dynamics.space.curves(point)
