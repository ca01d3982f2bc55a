"""Things that stood in the reference, as a parked car does, and have begun to move off.

Plain paint slides over itself unchanged, and the ground that it uncovers is new. So such a thing would show
as pieces and ghosts, unless it is followed until it is clear of its old place.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.motion.background.shifts import ALIKE_DIFFERENCE, crop, find_shifted

_SEARCH_PIXELS = 10
_KEPT_SHARE = 0.55  # of its look
_SWAY_PIXELS = 1.5  # what comes back by more is only swaying
_STALLED_SECONDS = 8.0
_MARGIN = np.ones((5, 5), np.uint8)
_REACH_PIXELS = 20


class Leaving(NamedTuple):
    body: Array
    """A mask of where it hides its own old place."""
    vacated: Array
    """And of what it has just left of that."""


class Departures:
    def __init__(self) -> None:
        self._followed: list[_Departure] = []

    def seek(self, changed: Array, marks: Array, planes: Array, known: Array) -> None:
        """`changed` is a mask of where the frame differs from the reference, outside the targets."""
        for one in self._followed:
            changed[one.surroundings] = 0
        if found := find_shifted(changed, marks, planes, known):
            self._followed.append(_Departure(known, *found))

    def follow(self, planes: Array, seconds: float) -> Leaving | None:
        found = {one: leaving for one in self._followed if (leaving := one.follow(planes, seconds))}
        self._followed = list(found)
        return Leaving(*np.bitwise_or.reduce(list(found.values()))) if found else None


class _Departure:
    def __init__(self, known: Array, stood: Array, shift: Array) -> None:
        """`known` is the reference, and `stood` the mask of the thing in it."""
        self._box = x, y, width, height = cv2.boundingRect(stood)
        self._look = cv2.merge(list(known[:, y : y + height, x : x + width]))
        self._shape = stood[y : y + height, x : x + width].copy()
        self._shift, self._step = shift, np.zeros(2, int)
        self._furthest = self._stalled_seconds = 0.0
        self._uncleared: Array = cv2.dilate(stood, _MARGIN)

    @property
    def surroundings(self) -> tuple[slice, slice]:
        corner = self._box[:2] + self._shift
        (left, top), (right, foot) = np.maximum(
            [corner - _REACH_PIXELS, corner + self._box[2:] + _REACH_PIXELS], 0
        )
        return slice(top, foot), slice(left, right)

    def follow(self, planes: Array, seconds: float) -> Leaving | None:
        """None once it has left, or can no longer be told."""
        corner, (width, height) = np.array(self._box[:2]), self._box[2:]
        start, size = self._shift + self._step - _SEARCH_PIXELS, self._uncleared.shape[::-1]
        around = crop(
            cv2.merge(list(planes)), corner + start, (width + 2 * _SEARCH_PIXELS, height + 2 * _SEARCH_PIXELS)
        )
        x, y = cv2.minMaxLoc(cv2.matchTemplate(around, self._look, cv2.TM_SQDIFF, mask=self._shape))[2]
        shift = start + np.array([x, y])
        self._shift, self._step, distance = shift, shift - self._shift, math.hypot(*shift)
        self._stalled_seconds = 0.0 if distance > self._furthest else self._stalled_seconds + seconds
        self._furthest = max(self._furthest, distance)
        differences = cv2.absdiff(around[y : y + height, x : x + width], self._look).sum(axis=2)
        alike = self._shape & (differences < ALIKE_DIFFERENCE)
        if (
            alike.sum() < _KEPT_SHARE * self._shape.sum()
            or distance < self._furthest - _SWAY_PIXELS
            or self._stalled_seconds > _STALLED_SECONDS
            or not self._uncleared.any()
        ):
            return None
        vacated = self._uncleared * (cv2.dilate(crop(self._shape, -corner - shift, size), _MARGIN) == 0)
        self._uncleared &= ~vacated
        return Leaving(crop(alike, -corner - shift, size) & self._uncleared, vacated)
