"""The randomly perturbed active contour of Bouaynaya and Schonfeld, section 3."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from live.imaging.geometry import Array, centre
from live.imaging.picture import Picture
from live.tracking.boxes.ellipse import Ellipse
from live.tracking.filter.method import Flow, Particles
from live.tracking.outlines.method import OutlineMethod
from live.tracking.outlines.normals import closed_path, free_lengths, line_costs
from live.tracking.outlines.polygon import area, normals
from live.tracking.outlines.sampling.shape_space import ShapeSpace
from live.tracking.outlines.spline import Spline
from live.tracking.outlines.window import Window

_SPLINE = Spline(48, 2)
_SEARCH_RADIUS = 8  # window pixels
_STIFFNESS = 0.02  # energy for each square pixel between neighbours' offsets
_OFFSET_WEIGHT = 0.002  # energy for each square pixel of offset
_SHIFT_SPREAD = 0.07  # of the curve's size, between starts
_SCALE_SPREAD = 0.03  # as a share, between starts
_REGION_WEIGHT = 0.1  # against the boundary term
_REFINING_DIVISOR = 2  # the last pass searches the radius over this


def deform(maps: Array, curve: Array, longest: Array, region: float = _REGION_WEIGHT) -> tuple[Array, float]:
    """Moves each point along its normal, by up to `longest`, to the least energy. Gives that too."""
    lines = normals(curve)
    costs = line_costs(
        maps,
        curve,
        lines,
        free_lengths(curve, lines, longest),
        math.ceil(longest.max()),
        region,
        _OFFSET_WEIGHT,
    )
    offsets, energy = closed_path(costs, _STIFFNESS)
    return curve + offsets[:, None] * lines, energy


def perturbed_snake(maps: Array, curve: Array, starts: int, rng: np.random.Generator) -> Array:
    """The best of several starts round `curve`, the first of which is `curve` itself."""
    middle, longest = curve.mean(axis=0), np.full(len(curve), float(_SEARCH_RADIUS))
    shifts = _SHIFT_SPREAD * math.sqrt(abs(area(curve))) * rng.standard_normal((starts - 1, 2))
    scales = 1 + _SCALE_SPREAD * rng.standard_normal(starts - 1)
    tries = [curve, *(middle + shift + scale * (curve - middle) for shift, scale in zip(shifts, scales))]
    # The region term counts from each start, so it would favour the worst one; it only refines the best.
    best = min((deform(maps, start, longest, 0.0) for start in tries), key=lambda found: found[1])[0]
    return deform(maps, _SPLINE.smoothed(best), longest / _REFINING_DIVISOR)[0]


class Snake(OutlineMethod):
    """The `ellipse` filter says where the target went, and the last outline is refined from there."""

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 50
        starts: Annotated[int, Meta(ge=1, le=200)] = 10

    _settings: Settings

    def start(self, picture: Picture) -> None:
        self._ellipse = Ellipse(picture, self.box, Ellipse.Settings(self._settings.particles), self._rng)

    @property
    def particles(self) -> Array:
        return self._ellipse.particles

    def restart(self) -> None:
        self._ellipse.move_to(self.box)

    def follow(self, window: Window, flow: Flow, shift: Array) -> Array:
        before = centre(self._ellipse.box)
        self._ellipse.step(self._picture, flow)
        start = window.inward(_SPLINE.smoothed(self.contour) + centre(self._ellipse.box) - before)
        found = window.outward(
            _SPLINE.smoothed(perturbed_snake(self._maps(window), start, self._settings.starts, self._rng))
        )
        if self._model is None:
            return found
        space, point = ShapeSpace.through(self._model, found)
        return space.curves(point)

    def learn(self, picture: Picture) -> None:
        super().learn(picture)
        self._ellipse.learn(picture)
