"""A fully flexible spline, kept on track by Metropolis steps (Kristjansson and Frey)."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from live.imaging.geometry import Array
from live.imaging.picture import Picture
from live.tracking.filter.method import Flow, Particles
from live.tracking.filter.particles import ParticleFilter
from live.tracking.outlines.method import OutlineMethod
from live.tracking.outlines.sampling.chain import POINTS_PER_SPAN, run_chain
from live.tracking.outlines.sampling.dynamics import LearnedDynamics
from live.tracking.outlines.sampling.fitting import fitted, warm_up_fitting
from live.tracking.outlines.sampling.region import row_sums
from live.tracking.outlines.spline import Spline
from live.tracking.outlines.window import Window

_PROPOSAL_SIGMA = 2.0  # window pixels
_CARRIED_SIGMA = 6.0  # window pixels, about where the blocks carried a point
_MODELLED_SIGMA = 3.0  # window pixels, about where a model puts it
_FIT_REACHES = (8, 5, 3)  # window pixels
_PARTICLES_SHOWN = 12
_BLOCK_OUTLIER_SHARE = 0.08  # of the region's size; a block that departs further from the shift counts little
_BLOCK_RADIUS_SHARE = 0.2  # of the region's size; blocks this near a point move it
_SHIFT_WEIGHT = 0.005  # of the whole region's shift, against the near blocks


class Metropolis(OutlineMethod):
    """The state is every control point. Each particle is a chain, and a fair sample of the posterior."""

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 12
        iterations: Annotated[int, Meta(ge=1, le=100)] = 4
        """Sweeps over the control points a frame."""
        points: Annotated[int, Meta(ge=8, le=256)] = 56

    _settings: Settings

    def start(self, picture: Picture) -> None:
        warm_up_fitting()
        self._spline = Spline(self._settings.points, POINTS_PER_SPAN)
        self.restart()

    @property
    def particles(self) -> Array:
        return self._filter.states[:_PARTICLES_SHOWN].reshape(-1, 2)

    def restart(self) -> None:
        start = self._spline.fit(self.contour).ravel()
        self._filter = ParticleFilter(start, self._settings.particles, self._rng)
        self._dynamics = LearnedDynamics(self._model, self.contour) if self._model else None
        if self._dynamics:
            self._modelled = self._dynamics.start

    def follow(self, window: Window, flow: Flow, shift: Array) -> Array:
        maps, last = self._maps(window), self._filter.mean.reshape(-1, 2)
        if self._dynamics:
            predicted, sigma = self._from_model(self._dynamics, window, maps, shift), _MODELLED_SIGMA
        else:
            predicted, sigma = last + _carried(last, flow.vectors, shift), _CARRIED_SIGMA
        posterior = (maps, row_sums(maps[0]), self._spline.basis, window.inward(predicted), sigma)

        def chains(states: Array, log_weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            """Each starts afresh: kept apart, they slide along the curve until their mean cuts corners."""
            steps = _PROPOSAL_SIGMA * rng.standard_normal(
                (len(states), self._settings.iterations, *last.shape)
            )
            thresholds = np.log(1 - rng.random(steps.shape[:-1]))
            ends = np.array([run_chain(*posterior, *draws) for draws in zip(steps, thresholds)])
            return window.outward(ends).reshape(states.shape), log_weights

        self._filter.step(chains)  # with no cue, as the chains have already counted the likelihood
        return self._spline.curve(self._filter.mean.reshape(-1, 2))

    def _from_model(self, dynamics: LearnedDynamics, window: Window, maps: Array, shift: Array) -> Array:
        """The control points of the model's own shape in this frame, for the chains to refine (2.1)."""
        point = dynamics.expected(self._modelled)[: dynamics.size]
        point[:2] = self._modelled[:2] + shift
        point = fitted(dynamics.space, point, window, maps, _FIT_REACHES)
        self._modelled = dynamics.after(self._modelled, point)
        return self._spline.fit(dynamics.space.curves(point))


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
