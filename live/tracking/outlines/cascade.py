"""The default for an outline: rigid motion, then deformation, then regulation (thesis, chapter 3)."""

import math
from dataclasses import dataclass
from typing import Annotated

import cv2
import numpy as np
from msgspec import Meta

from live.imaging.geometry import Array, transform
from live.imaging.picture import Picture
from live.imaging.sampling import look_up
from live.tracking.filter.method import Flow, Particles
from live.tracking.filter.particles import MotionProposal, ParticleFilter, RandomWalk
from live.tracking.outlines.affine import AffineSpace, along_normals
from live.tracking.outlines.foreground import Foreground
from live.tracking.outlines.method import OutlineMethod
from live.tracking.outlines.phases import PhaseFilter
from live.tracking.outlines.polygon import area, evenly, filled, simple, traced
from live.tracking.outlines.snake import deform
from live.tracking.outlines.spline import Spline
from live.tracking.outlines.subspace import Subspace
from live.tracking.outlines.window import Window

_SPLINE = Spline(100, 2)
_NORMAL_LINES = 40  # in the rigid stage
_FOREGROUND_PROBABILITY = 0.5  # above it, a pixel is the target's
_SMALLEST_PART_SHARE = 0.04  # of the largest part's overlap with the expected region
_POSITION_SPREAD = 0.02  # of the target's size
_SHORTEST_LINE = 2.0  # window pixels
_LONGEST_LINE = 5.0  # window pixels
_LEAST_OVERLAP_SHARE = 0.3  # of a part's own area
_OVERLAP_DILATION = (9, 9)  # window pixels
_BRIDGE_WIDTH = 3  # window pixels
_RANDOM_WALK_FACTORS = (4, 4, 1, 1, 1, 1)  # times the affine space's spread
_REGION_WEIGHT = 0.5  # against the boundary term
_TRACED_POINTS = 200
_COLOUR_RATE = 0.04  # a frame


class Cascade(OutlineMethod):
    """The particles are affine changes of the last outline."""

    _colour_rate = _COLOUR_RATE

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 40
        detail: Annotated[float, Meta(ge=0, le=16)] = 4.0
        """Window pixels by which an outline may leave a model's shape."""
        period: Annotated[float, Meta(ge=0, le=3600)] = 0.0
        """Seconds of one cycle, if known. A model's phase then comes from the clock."""

    _settings: Settings

    def start(self, picture: Picture) -> None:
        state = np.append(self.contour.mean(axis=0), np.zeros(4))
        self._filter = ParticleFilter(state, self._settings.particles, self._rng)
        self._foreground, self._subspace = Foreground(self._window, self._mask), Subspace(self.contour)
        self._last = self._learned = self.contour
        self._phases = PhaseFilter(self._model, self.contour, self._settings.period) if self._model else None
        self.phase = self._phases.phase if self._phases else None

    @property
    def particles(self) -> Array:
        return self._filter.states[:, :2]

    def restart(self) -> None:
        if self._phases:
            jump = self.contour.mean(axis=0) - self._last.mean(axis=0)
            self._phases.move(jump, math.sqrt(area(self.contour) / max(area(self._last), 1e-9)))
        else:
            self._subspace.move(self.contour, self._last)
        self._last = self.contour

    def follow(self, window: Window, flow: Flow, shift: Array) -> Array:
        moved = self._move_rigidly(window, shift)
        start = transform(moved, self.contour)
        # After a loss, the frame to compare with is the last one learned, not the last one seen.
        jump = self.contour.mean(axis=0) - self._learned.mean(axis=0)
        moved[:, 2] += moved[:, :2] @ jump
        probability = self._foreground.probability(window, self._likeness(window), moved, flow.camera)
        self._probability = probability
        if self._phases:
            fused = self._phases.step(window, probability, flow, shift)
            self.phase = self._phases.phase
            self._last = simple(window.outward(self._refine(window, probability, window.inward(fused))))
            return self._last
        outline = simple(window.outward(self._deform(window, probability, window.inward(start))))
        if area(outline) >= self._least_area:
            self._last = outline = self._subspace.regulate(outline, shift)
        return outline

    def learn(self, picture: Picture) -> None:
        # Holes and restored parts lie within the outline, but are not the target.
        self._mask = self._mask & (self._probability > _FOREGROUND_PROBABILITY)
        self._foreground.remember(self._window, self._mask)
        self._learned = self.contour
        super().learn(picture)

    def _move_rigidly(self, window: Window, shift: Array) -> Array:
        """Stage 1. Returns the map that carries the last outline."""
        space = AffineSpace(evenly(self.contour, _NORMAL_LINES), _POSITION_SPREAD)
        shifts, middle = np.append(shift, np.zeros(4)), space.start[:2]
        self._filter.reset(space.start)
        proposal = MotionProposal(
            shifts[None], space.spread, RandomWalk(space.spread * _RANDOM_WALK_FACTORS, shifts)
        )
        self._filter.step(proposal, along_normals(space.curves, window, self._maps(window)))
        state = self._filter.mean
        linear = np.eye(2) + state[2:].reshape(2, 2)
        return np.column_stack([linear, state[:2] - linear @ middle])

    def _refine(self, window: Window, probability: Array, fused: Array) -> Array:
        """Adds the detail that this target has and the model lacks, where the map is sure of it."""
        curve = _SPLINE.smoothed(simple(fused))
        return deform(
            window.maps(probability), curve, np.full(len(curve), self._settings.detail), _REGION_WEIGHT
        )[0]

    def _deform(self, window: Window, probability: Array, start: Array) -> Array:
        """Stage 2. A limb can outrun any normal line, so the lines start from the map's own boundary."""
        region, expected = (
            (probability > _FOREGROUND_PROBABILITY).astype(np.uint8),
            filled(start, window.shape),
        )
        rough = traced(_bridged(region, expected))
        if rough is None:
            return start
        curve = _SPLINE.smoothed(simple(evenly(rough, _TRACED_POINTS)))
        # Lines are longer where the outline is further from rigid motion (3.4.1.1).
        deviation = cv2.distanceTransform(
            1 - cv2.morphologyEx(expected, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8)), cv2.DIST_L2, 3
        )
        longest = np.clip(_SHORTEST_LINE + np.log1p(look_up(deviation, curve)), _SHORTEST_LINE, _LONGEST_LINE)
        return _SPLINE.smoothed(deform(window.maps(probability), curve, longest, _REGION_WEIGHT)[0])


def _bridged(region: Array, expected: Array) -> Array:
    """The parts of a region that lie where the target is expected, joined into one."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(region)
    shared = np.bincount(
        labels[cv2.dilate(expected, np.ones(_OVERLAP_DILATION, np.uint8)) > 0], minlength=len(stats)
    )
    shared[0] = 0
    kept = (shared > _SMALLEST_PART_SHARE * shared.max()) & (
        shared > _LEAST_OVERLAP_SHARE * stats[:, cv2.CC_STAT_AREA]
    )
    kept[shared.argmax()] = shared.any()
    mask = kept.astype(np.uint8)[labels]
    parts = sorted(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=len, reverse=True)
    for count, part in enumerate(parts[1:], 1):
        own, joined = part[::2, 0], np.vstack(parts[:count])[::2, 0]
        here, there = divmod(int(np.abs(own[:, None] - joined).sum(axis=2).argmin()), len(joined))
        cv2.line(mask, own[here].tolist(), joined[there].tolist(), (1,), _BRIDGE_WIDTH)
    return mask
