"""Whether a candidate is a thing: whether it carries its own texture along a path."""

import math

import numpy as np

from live.imaging.geometry import Array, centre, corners, transform
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.patch import Patch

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

    _ground: Array
    _step_seconds: float

    def __init__(self, observation: Observation, box: Array) -> None:
        self.matches = 0
        self.travel, self._picture_travel, self._whole_travel = np.zeros((3, 3))
        self.path_length = 0.0
        """Like `travel`, it is that of the last few seconds."""
        self._first_corners, self._ground_corners = corners(box)[::2], corners(box)[::2]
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

    def update(self, observation: Observation, box: Array) -> None:
        self._step_seconds += observation.seconds
        self._ground = transform(observation.camera, self._ground)
        self._ground_corners = transform(observation.camera, self._ground_corners)
        self.box_distance = min(
            _both_moved(corners(box)[::2] - start) for start in (self._first_corners, self._ground_corners)
        )
        still = self._ground - self._middle
        match = self._patch.match(observation.planes[0], still, centre(box) - self._middle)
        picture_step = np.append(match.shift, match.zoom * max(box[2:]))
        step = picture_step - np.append(still, 0)
        length = math.hypot(*step)
        matched = match.difference + _NOISE < _MATCH_RATIO * (match.unmoved_difference + _NOISE)
        far = length >= (_SLOW_STEP_PIXELS if self._step_seconds > _SLOW_STEP_SECONDS else _STEP_PIXELS)
        left = math.dist(centre(box), self._ground) > _LEFT_SIDES * min(box[2:])
        if not ((matched and far) or left or self._step_seconds > _LONGEST_STEP_SECONDS):
            return
        # An edge matches anywhere along itself, so a shift counts only as far as the box bears it out.
        shift = math.hypot(*step[:2])
        borne = _BOX_LAG * max(step[:2] @ (centre(box) - self._ground), 0) / max(shift, 1) + _BOX_SLACK_PIXELS
        step[:2] *= min(borne / max(shift, 1), 1)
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
        self.lit, self.familiar, self.restless = kinds + rate * (self._patch.kinds - kinds)

    def _take_patch(self, observation: Observation, box: Array) -> None:
        self._patch = Patch(observation.planes[0], observation.foreground, observation.marks, box)
        self._middle, self._ground, self._step_seconds = centre(box), centre(box), 0.0


def _both_moved(shifts: Array) -> float:
    """The length of what two shifts have in common."""
    return math.hypot(*(min(abs(a), abs(b)) * (a * b > 0) for a, b in shifts.T.tolist()))
