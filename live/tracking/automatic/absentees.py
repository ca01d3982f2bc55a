"""Targets that were in view when the video broke off, and that get their ids back if they are recognised."""

import math

from msgspec import Struct

from live import limits
from live.bus.internal import internal
from live.bus.messages import Motion, Track
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle, middle_of, scaled
from live.tracking.automatic.template import Template

_WAIT_SECONDS = 1.5  # of clear video
_REACH_SIDES, _REACH_SIDES_PER_SECOND, _MOST_REACH_SIDES = 0.5, 1.0, 4.0
_MOST_LOG_HEIGHT_CHANGE = 0.5
_LEAST_FILL, _SURE_LIKENESS = 0.35, 0.75  # for one that has not moved
_LEAST_LIKENESS, _DISTANCE_PENALTY_PER_SIDE = 0.45, 0.03


class Moment(Struct, array_like=True):
    """A frame, as far as it matters to a break."""

    pts: float
    size: list[int]
    cuts: int
    is_obscured: bool

    @classmethod
    def of(cls, motion: Motion) -> "Moment":
        return cls(motion.pts, motion.size, internal(motion).cuts, internal(motion).is_obscured)

    def leads_to(self, now: "Moment") -> bool:
        """Whether the same targets may still be there."""
        is_soon = now.pts < self.pts + limits.MAX_BREAK_SECONDS
        return is_soon and (self.size, self.cuts) == (now.size, now.cuts)


class Absentee(Struct, array_like=True):
    track: Track
    """As it was last reported."""
    look: bytes
    away_seconds: float = 0.0
    sought_seconds: float = 0.0

    @property
    def is_gone(self) -> bool:
        return self.sought_seconds > _WAIT_SECONDS

    def box(self, scale: float) -> Rectangle:
        """In the overview, whose pixels are `scale` of the source's."""
        x, y, width, height = self.track.box
        return scaled((x, y, width, height), 1 / scale)

    def is_at(self, observation: Observation, box: Rectangle) -> bool:
        there = Template(observation, box)
        return there.fill > _LEAST_FILL and there.likeness_to(self.look) > _SURE_LIKENESS

    def likeness(self, observation: Observation, box: Rectangle, scale: float) -> float:
        """Above 0 if what is in the box may be it. It has either stopped, or kept on its way."""
        was, onward = self.box(scale), complex(*self.track.velocity) / scale * self.away_seconds
        moved = middle_of(box) - middle_of(was)
        distance = min(abs(moved), abs(moved - onward)) / max(was[2:])
        reach = min(_REACH_SIDES + _REACH_SIDES_PER_SECOND * self.away_seconds, _MOST_REACH_SIDES)
        if distance > reach or abs(math.log(box[3] / was[3])) > _MOST_LOG_HEIGHT_CHANGE:
            return 0.0
        alike = Template(observation, box).likeness_to(self.look)
        return alike - _DISTANCE_PENALTY_PER_SIDE * distance - _LEAST_LIKENESS


class Roll(Struct, array_like=True):
    """What it takes to recognise each target after a break."""

    moment: Moment
    absentees: list[Absentee]
