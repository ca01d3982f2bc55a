"""A thing that has come to rest. It is known by its picture, so whatever passes cannot take it along."""

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle, clipped, pixels_of

_SIDE = 12  # pixels of the picture that is kept
_NOISE = 2.0  # grey levels
_ALIKE = 0.85  # a correlation
_STEADY = 0.97  # the same, from one frame to the next
_RELIGHT_SECONDS = 5.0  # a time constant
_SETTLED_SECONDS, _LEAST_MISS_WEIGHT = 2.0, 0.1
_MOVED_SIDES = 0.12
# How long it is waited for, over how long it was seen there: while its place looks right, and while not.
_SHOWN_PATIENCE, _HIDDEN_PATIENCE = 10.0, 2.0


class Parking:
    def __init__(self, observation: Observation, box: Rectangle, seconds: float) -> None:
        """It has stood for this many `seconds` already."""
        self._known = self._last = _picture(observation, box)
        self._seconds = self._first_seconds = seconds
        self._shows, self._stirs = True, False

    def watch(self, observation: Observation, box: Rectangle) -> bool:
        """Says whether its place looks as it did."""
        now, self._seconds = _picture(observation, box), self._seconds + observation.seconds
        self._shows, self._stirs = _likeness(now, self._known) > _ALIKE, _likeness(now, self._last) < _STEADY
        self._last = now
        if self._shows:
            self._known = self._known + min(observation.seconds / _RELIGHT_SECONDS, 1) * (now - self._known)
        return self._shows

    def has_left(self, place: Rectangle, found: Rectangle, is_covered: bool) -> bool:
        """Takes the box in which the detector has found it. If it is in its place, that is how it looks."""
        if has_moved(place, found):
            return not self._shows
        if not (self._stirs or is_covered):
            self._known = self._last
        return False

    def weight_of_a_miss(self, is_covered: bool) -> float:
        """What has stood for long is more likely to be behind something unknown than gone unseen."""
        if self._shows or self._stirs or is_covered:
            return 0.0
        return max(min(_SETTLED_SECONDS / self._seconds, 1), _LEAST_MISS_WEIGHT)

    def is_overdue(self, unfound_seconds: float, blind_seconds: float) -> bool:
        known = max(self._seconds - max(unfound_seconds, blind_seconds), self._first_seconds)
        return unfound_seconds > _SHOWN_PATIENCE * known or blind_seconds > _HIDDEN_PATIENCE * known


def travel(before: Rectangle, now: Rectangle) -> complex:
    """How far both ends of a box have gone the same way. What hides a part of a thing moves only one."""
    shifts = ((now[axis] - before[axis], now[axis + 2] - before[axis + 2]) for axis in (0, 1))
    across, down = (sorted([start, start + growth, 0])[1] for start, growth in shifts)
    return complex(across, down)


def has_moved(before: Rectangle, now: Rectangle) -> bool:
    """Or has come nearer or gone further."""
    gone, (width, height) = travel(before, now), before[2:]
    is_resized = all(abs(new - old) > 2 * _MOVED_SIDES * old for old, new in zip(before[2:], now[2:]))
    return is_resized or max(abs(gone.real) / width, abs(gone.imag) / height) > _MOVED_SIDES


def _picture(observation: Observation, box: Rectangle) -> Array:
    x, y, w, h = clipped(box, observation.frame_size)
    luma = observation.planes[0][pixels_of((int(x), int(y), round(w), round(h)))]
    small = cv2.resize(luma, (_SIDE, _SIDE), interpolation=cv2.INTER_AREA).ravel()
    return small - small.mean()


def _likeness(first: Array, second: Array) -> float:
    """A correlation, in which two blank pictures are alike."""
    floor = _NOISE**2 * len(first)
    return float((first @ second + floor) / np.sqrt((first @ first + floor) * (second @ second + floor)))
