"""What follows a box when no method is named: `fused`, joined by `tiny` while the target is small."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from live.imaging.geometry import Array, centre
from live.imaging.picture import Picture
from live.tracking.boxes.fused import Features, Fused
from live.tracking.boxes.tiny import Tiny
from live.tracking.filter.method import SEEN_CONFIDENCE, Flow, Method, Particles

# Areas are in square pixels.
_TINY_LEADS_AREA = 64  # below this `fused` is often sure by chance, so it must be steadily sure to lead
_TINY_JOINS_AREA, _TINY_LEAVES_AREA = 150, 250
_RESTART_AREA_RATIO = 2.0  # `tiny` keeps its size, so it starts afresh after this much change
_APART_SIZES, _APART_PIXELS = 0.5, 3.0  # further apart than both, the two are on different things
_SURE_CONFIDENCE, _HELD_FIT = 0.7, 0.4
_STEADY_CONFIDENCE, _RECORD_RATE = 0.85, 0.05  # the mean of recent frames, and a frame's share in it


class Handover(Method):
    """Both follow a small target. The more confident leads, and puts the other right when they part."""

    @dataclass(frozen=True)
    class Settings:
        particles: Particles | None = None
        """For whichever runs. By default each has its own number."""
        proposal: bool = True
        features: Features = "plain"

    @classmethod
    def fetch(cls, settings: Settings, notify: Callable[[str], None]) -> None:
        Fused.fetch(settings, notify)

    def __init__(self, picture: Picture, box: Array, settings: Settings, rng: np.random.Generator) -> None:
        self._rng = rng
        self._tiny_settings = Tiny.Settings(settings.particles or Tiny.Settings.particles)
        fused_settings = Fused.Settings(
            settings.particles or Fused.Settings.particles, settings.proposal, settings.features
        )
        self._fused = Fused(picture, box, fused_settings, rng)
        self._tiny = Tiny(picture, box, self._tiny_settings, rng) if _area(box) <= _TINY_JOINS_AREA else None
        self.leader = self._first_leader(box)
        self._confidences: dict[Method, float] = {}
        self._fused_record = 1.0

    @property
    def box(self) -> Array:
        return self.leader.box

    @property
    def particles(self) -> Array:
        return self.leader.particles

    def step(self, picture: Picture, flow: Flow) -> float:
        self._confidences = {method: method.step(picture, flow) for method in self._methods}
        if self._tiny:
            self._choose_leader(self._tiny)
        self.holds = self.leader.holds
        return self._confidences[self.leader]

    def learn(self, picture: Picture) -> None:
        for method, confidence in self._confidences.items():
            if method is self.leader or method.holds or confidence >= SEEN_CONFIDENCE:
                method.learn(picture)
        if self._confidences.get(self._fused, 0) >= _SURE_CONFIDENCE:
            self._follow_size(picture)

    def wait(self, picture: Picture, flow: Flow) -> None:
        for method in self._methods:
            method.wait(picture, flow)

    def go_back(self, box: Array) -> Array:
        return self.leader.go_back(box)

    def probe(self, picture: Picture, box: Array) -> tuple[float, Array]:
        return self.leader.probe(picture, box)

    def move_to(self, box: Array) -> None:
        for method in self._methods:
            method.move_to(box)

    @property
    def _methods(self) -> list[Method]:
        return [self._fused, self._tiny] if self._tiny else [self._fused]

    def _choose_leader(self, tiny: Tiny) -> None:
        by_fused, by_tiny = self._confidences[self._fused], self._confidences[tiny]
        distance = math.dist(centre(self._fused.box), centre(tiny.box))
        apart = distance > max(_APART_PIXELS, _APART_SIZES * math.sqrt(_area(self.box)))
        self._fused_record += _RECORD_RATE * (by_fused - self._fused_record)
        can_lead = _area(self._fused.box) > _TINY_LEADS_AREA or self._fused_record > _STEADY_CONFIDENCE
        # `fused` can be as sure of the ground as of the target, and only `tiny` can tell the two apart.
        if (
            apart
            and by_tiny > _SURE_CONFIDENCE
            and tiny.fit_at(tiny.box) > max(_HELD_FIT, tiny.fit_at(self._fused.box))
        ):
            self.leader = tiny
        elif can_lead and by_fused > _SURE_CONFIDENCE and (apart or by_tiny < SEEN_CONFIDENCE):
            self.leader = self._fused
        elif by_tiny > _SURE_CONFIDENCE and by_fused < SEEN_CONFIDENCE:
            self.leader = tiny
        if apart:
            other = tiny if self.leader is self._fused else self._fused
            other.move_to(self.box)
            del self._confidences[other]  # it has seen nothing of the target in this frame

    def _follow_size(self, picture: Picture) -> None:
        box = self._fused.box
        if _area(box) > (_TINY_LEAVES_AREA if self._tiny else _TINY_JOINS_AREA):
            self._tiny = None
        elif (
            self._tiny and 1 / _RESTART_AREA_RATIO < _area(box) / _area(self._tiny.box) < _RESTART_AREA_RATIO
        ):
            return
        else:
            self._tiny = Tiny(picture, box, self._tiny_settings, self._rng)
        self.leader = self._first_leader(box)

    def _first_leader(self, box: Array) -> Method:
        return self._tiny if self._tiny and _area(box) <= _TINY_LEADS_AREA else self._fused


def _area(box: Array) -> float:
    return float(box[2] * box[3])
