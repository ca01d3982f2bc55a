"""Whether a candidate is a thing: whether it carries its own texture along a path."""

import math

import numpy as np

from live.tracking.automatic.drift import Drift
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.patch import Patch
from live.tracking.automatic.rectangles import Rectangle, middle_of

# Pixels are those of the overview.
_MATCH_RATIO = 0.7  # of the difference with no shift, for a match
_NOISE = 1.0  # grey levels
# One patch is matched until it has come far enough, so that slow motion adds up.
_STEP_PIXELS = 3.0
_SLOW_STEP_PIXELS, _SLOW_STEP_SECONDS = 1.5, 0.4
_LONGEST_STEP_SECONDS = 0.8
_LEFT_SIDES = 0.4  # or until the box has left it by this much of its shorter side
_TRAVEL_SECONDS, _KIND_SECONDS = 4.0, 0.5  # time constants
_BOX_LAG = 2.5  # the middle of a thing that is coming into view moves at half its speed
_BOX_SLACK_PIXELS = 1.0
_UNMATCHED_KEPT = 0.7  # of the travel


class Evidence:
    """Its travels are across, down, and toward the camera, which is how far its ends have moved apart."""

    _ground: complex
    _step_seconds: float

    def __init__(self, observation: Observation, box: Rectangle) -> None:
        self.matches, self.drift = 0, Drift(box)
        self.travel, self._picture_travel, self._whole_travel = np.zeros((3, 3))
        self.path_length = 0.0
        """Like `travel`, it is that of the last few seconds."""
        self._first_corners, self._ground_corners = _corners(box), _corners(box)
        self.box_distance = 0.0
        """How far the box as a whole has come, which growth on one side does not count toward."""
        self._take_patch(observation, box)
        self.lit, self.familiar, self.restless = self._patch.kinds
        """The shares of its pixels that have had these marks of late."""

    @property
    def recent_distance(self) -> float:
        """A caption is still in the picture, and scenery on the ground, so it is the lesser of the two."""
        return min(math.hypot(*self.travel), math.hypot(*self._picture_travel))

    @property
    def distance(self) -> float:
        """From where it began."""
        return math.hypot(*self._whole_travel)

    def update(self, observation: Observation, box: Rectangle) -> None:
        self.drift.update(observation, box)
        self._step_seconds += observation.seconds
        self._ground = observation.carried(self._ground)
        self._ground_corners = [observation.carried(corner) for corner in self._ground_corners]
        self.box_distance = min(
            _both_moved(start, box) for start in (self._first_corners, self._ground_corners)
        )
        middle, still = middle_of(box), self._ground - self._middle
        match = self._patch.match(observation.planes[0], still, middle - self._middle)
        shift, growth = match.shift - still, match.zoom * max(box[2:])
        length = math.hypot(abs(shift), growth)
        matched = match.difference + _NOISE < _MATCH_RATIO * (match.unmoved_difference + _NOISE)
        far = length >= (_SLOW_STEP_PIXELS if self._step_seconds > _SLOW_STEP_SECONDS else _STEP_PIXELS)
        left = abs(middle - self._ground) > _LEFT_SIDES * min(box[2:])
        if not ((matched and far) or left or self._step_seconds > _LONGEST_STEP_SECONDS):
            return
        # An edge matches anywhere along itself, so a shift counts only as far as the box bears it out.
        along, pixels = (shift.conjugate() * (middle - self._ground)).real, max(abs(shift), 1)
        shift *= min((_BOX_LAG * max(along, 0) / pixels + _BOX_SLACK_PIXELS) / pixels, 1)
        step, picture_step = np.array([[one.real, one.imag, growth] for one in (shift, match.shift)])
        kept = math.exp(-self._step_seconds / _TRAVEL_SECONDS)
        kept *= 1 if matched or length < _SLOW_STEP_PIXELS else _UNMATCHED_KEPT
        self.travel = kept * self.travel + matched * step
        self._picture_travel = kept * self._picture_travel + matched * picture_step
        self._whole_travel = self._whole_travel + matched * step
        self.path_length = kept * self.path_length + matched * math.hypot(*step)
        self.matches += matched
        rate, kinds = (
            1 - math.exp(-self._step_seconds / _KIND_SECONDS),
            (self.lit, self.familiar, self.restless),
        )
        self._take_patch(observation, box)
        self.lit, self.familiar, self.restless = (
            old + rate * (new - old) for old, new in zip(kinds, self._patch.kinds)
        )

    def _take_patch(self, observation: Observation, box: Rectangle) -> None:
        self._patch = Patch(observation.planes[0], observation.foreground, observation.marks, box)
        self._middle, self._ground, self._step_seconds = middle_of(box), middle_of(box), 0.0


def _corners(box: Rectangle) -> list[complex]:
    """The top left and the bottom right."""
    return [complex(box[0], box[1]), complex(box[0] + box[2], box[1] + box[3])]


def _both_moved(start: list[complex], box: Rectangle) -> float:
    """The length of what the shifts of two corners have in common."""
    first, second = (now - then for now, then in zip(_corners(box), start))
    axes = (first.real, second.real), (first.imag, second.imag)
    return math.hypot(*(min(abs(a), abs(b)) * (a * b > 0) for a, b in axes))
