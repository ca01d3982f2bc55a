"""The default for an outline: rigid motion, then deformation, then regulation (thesis, chapter 3)."""

import math
from dataclasses import dataclass
from typing import Annotated

import cv2
import numpy as np
from msgspec import Meta

from live.imaging.geometry import Array, bounds, centre, compose, corners, identity, transform
from live.imaging.picture import Picture
from live.imaging.sampling import look_up
from live.tracking.filter.method import Flow, Particles
from live.tracking.outlines.foreground.parts import joined, parts_within
from live.tracking.outlines.foreground.pixels import closed, distance_to, edge, grown, mask_overlap
from live.tracking.outlines.foreground.probability import Foreground
from live.tracking.outlines.method import OutlineMethod
from live.tracking.outlines.phases import PhaseFilter
from live.tracking.outlines.polygon import filled, traced
from live.tracking.outlines.rigid import RigidMotion
from live.tracking.outlines.snake import deform
from live.tracking.outlines.spline import Spline
from live.tracking.outlines.window import Window

_SPLINE = Spline(100, 2)
_FOREGROUND_PROBABILITY = 0.35  # under a half, since a part that is left out is soon learned as scenery
_EMERGING_PROBABILITY, _EMERGING_SIDE = 0.8, 25  # so sure a part, so many window pixels from a post, is taken
_SHORTEST_LINE = 2.0  # window pixels
_LONGEST_LINE = 5.0  # window pixels
_REGION_WEIGHT = 0.5  # against the boundary term
_SEAM_SIDE = 5  # window pixels; a narrower gap between a seen part and a restored one is closed
_LEAST_SEEN_SHARE = 0.2  # of the outline; with less in view, the target is hidden
_PRIOR_LOG_ODDS = 0.4  # at `detail` pixels inside a model's shape
_MOST_PRIOR_LOG_ODDS = 12
_MISFIT_OVERLAP, _FIT_OVERLAP = 0.5, 0.8  # of a model's shape with what is seen: for no trust, and full
_COLOUR_RATE = 0.04  # a frame


class Cascade(OutlineMethod):
    """The particles are affine changes of the last outline."""

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 40
        detail: Annotated[float, Meta(ge=0, le=16)] = 4.0
        """Window pixels by which an outline leaves a model's shape on fair evidence."""
        period: Annotated[float, Meta(ge=0, le=3600)] = 0.0
        """Seconds of one cycle, if known. A model's phase then comes from the clock."""

    _settings: Settings

    def start(self, picture: Picture) -> None:
        self._rigid = RigidMotion(self._window, self._mask, self._settings.particles, self._rng)
        self._foreground = Foreground(self._window, self._mask)
        self._moved = identity()  # since the last frame that was learned
        self._followed, self._whole = self.box, corners(self.box)
        self._phases = self._model and PhaseFilter(
            self._model, self._window, self.contour, self._settings.period
        )
        self.phase = self._phases.phase if self._phases else None

    @property
    def particles(self) -> Array:
        return centre(self.box) + self._rigid.scatter

    def restart(self) -> None:
        growth = math.sqrt(self.box[2:].prod() / self._followed[2:].prod())
        jump = np.column_stack([growth * np.eye(2), centre(self.box) - growth * centre(self._followed)])
        self._moved, self._followed = compose(jump, self._moved), self.box
        if self._phases:
            self._phases.move(jump)

    def step(self, picture: Picture, flow: Flow) -> float:
        confidence = super().step(picture, flow)
        self._followed = self.box
        return confidence

    def follow(self, window: Window, flow: Flow, shift: Array) -> Array:
        foreground, middle = self._foreground, centre(self.box)
        step = self._rigid.step(window, self.contour, self._moved, flow.vectors, shift)
        self._moved, start = compose(step, self._moved), transform(step, self.contour)
        probability = foreground.probability(window, self._likeness(window), self._moved, step, flow.camera)
        rigid = filled(window.inward(start), window.shape)
        expected = rigid | foreground.expected
        expected |= grown(foreground.front, _EMERGING_SIDE) & (probability > _EMERGING_PROBABILITY)
        seen = parts_within(probability > _FOREGROUND_PROBABILITY, expected)
        hidden = foreground.hidden(window, seen, step)
        whole = foreground.template.restore(seen, hidden)
        if self._phases:
            hidden = hidden | (1 - window.seen)
            fused = self._phases.step(window, probability, hidden, flow, transform(step, middle) - middle)
            self.phase, shape = self._phases.phase, filled(window.inward(fused), window.shape)
            probability = self._with_prior(probability, shape, mask_overlap(shape & (1 - hidden), seen))
            seen = parts_within(probability > _FOREGROUND_PROBABILITY, expected | shape) & (1 - hidden)
            whole = seen | (shape & (hidden | whole))
        seams = closed(whole, _SEAM_SIDE) & grown(whole - seen, _SEAM_SIDE)
        self._seen, self._restored = seen, seams & (1 - seen)
        outline = _deformed(window, np.maximum(probability, seams), whole | seams, rigid)
        return start if outline is None else window.outward(outline)

    def learn(self, picture: Picture) -> None:
        self._seen &= grown(self._mask, 3)
        self._unknown = self._mask | self._restored | self._foreground.template.missing
        self._foreground.learn(self._window, self._seen, self._unknown)
        self._rigid.remember(self._window, self._seen)
        self._whole, self._moved = self._window.outward(corners(cv2.boundingRect(self._unknown))), identity()
        super().learn(picture)

    @property
    def _extent(self) -> Array:
        return bounds(np.vstack([self.contour, transform(self._moved, self._whole)]))

    def _in_view(self, mask: Array) -> Array:
        shown = mask & (1 - self._restored)
        return shown if cv2.countNonZero(shown) > _LEAST_SEEN_SHARE * cv2.countNonZero(mask) else mask

    def _learn_colours(self, inside: Array, outside: Array) -> None:
        """Holes and hidden parts count for neither side."""
        inside, outside = inside * self._seen, outside * (1 - self._unknown)
        self._colours.learn(self._window.bins, inside, outside, _COLOUR_RATE)

    def _with_prior(self, probability: Array, shape: Array, overlap: float) -> Array:
        """Evidence must be the stronger, the further it would take the outline from a shape that fits."""
        trust = float(np.interp(overlap, (_MISFIT_OVERLAP, _FIT_OVERLAP), (0, 1)))
        slope = trust * _PRIOR_LOG_ODDS / (self._settings.detail + 1e-3)
        depth = distance_to(1 - shape) - distance_to(shape)
        odds = cv2.exp((slope * depth).clip(-_MOST_PRIOR_LOG_ODDS, _MOST_PRIOR_LOG_ODDS))
        return probability * odds / (probability * odds + 1 - probability)


def _deformed(window: Window, probability: Array, region: Array, rigid: Array) -> Array | None:
    """A limb can outrun any normal line, so the lines start from the region's own boundary."""
    rough = traced(joined(region))
    if rough is None:
        return None
    curve = _SPLINE.smoothed(rough)
    # Lines are longer where the outline is further from rigid motion (3.4.1.1).
    deviation = look_up(distance_to(edge(rigid)), curve)
    longest = np.clip(_SHORTEST_LINE + np.log1p(deviation), _SHORTEST_LINE, _LONGEST_LINE)
    return _SPLINE.smoothed(deform(window.maps(probability), curve, longest, _REGION_WEIGHT)[0])
