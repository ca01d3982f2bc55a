"""Condensation (Isard and Blake): a spline in a shape space, with second-order dynamics."""

import math
from dataclasses import dataclass

import numpy as np

from live.imaging.geometry import Array, transform
from live.tracking.filter.method import Flow, Fraction, Particles
from live.tracking.filter.particles import ParticleFilter
from live.tracking.outlines.affine import AffineSpace, along_normals
from live.tracking.outlines.method import OutlineMethod
from live.tracking.outlines.polygon import area
from live.tracking.outlines.sampling.learned import LearnedSpace
from live.tracking.outlines.spline import Spline
from live.tracking.outlines.window import Window

_SPLINE = Spline(56, 3)
_MODE_RADII_PER_SIZE = 6  # particles within the target's size over this count toward the mode


class Condensation(OutlineMethod):
    """The state is a point of the shape space, followed by its change since the last frame."""

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 200
        spread: Fraction = 0.035
        """Acceleration noise a frame, as a share of the target's size."""

    _settings: Settings

    @property
    def particles(self) -> Array:
        return self._filter.states[:, :2]

    def restart(self) -> None:
        self._space: AffineSpace | LearnedSpace = (
            LearnedSpace(self._model, self.contour)
            if self._model
            else AffineSpace(_SPLINE.smoothed(self.contour), self._settings.spread)
        )
        state = np.append(self._space.start, np.zeros_like(self._space.start))
        self._filter = ParticleFilter(state, self._settings.particles, self._rng)

    def follow(self, window: Window, flow: Flow, shift: Array) -> Array:
        space, size = self._space, len(self._space.start)

        def dynamics(states: Array, log_weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            points = np.hstack([transform(flow.camera, states[:, :2]), states[:, 2:size]])
            changes = space.changes(points, states[:, size:], rng.standard_normal(points.shape))
            return np.hstack([points + changes, changes]), log_weights

        likelihood = along_normals(space.curves, window, self._maps(window))
        self._filter.step(dynamics, lambda states: likelihood(states[:, :size]))
        reach = np.append(
            [math.sqrt(area(self.contour)) / _MODE_RADII_PER_SIZE] * 2, np.full(2 * size - 2, np.inf)
        )
        return space.curves(self._filter.mode(reach)[:size])
