"""Notices a sudden change of the whole picture's light, such as a camera's switch to infrared."""

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.picture import Picture

_LOG_STEPS = (0.35, 0.8)  # of brightness and of colourfulness; a larger change outdates learned colours
_FLOORS = (10, 1)  # grey levels, added to each so that noise makes no ratio
_RECENT_RATE = 0.3  # a frame; a change much slower than this is not sudden


class Lighting:
    def __init__(self, picture: Picture) -> None:
        self._now = self._recent = self._accepted = _light(picture)
        self.changed = False
        """Whether the light has jumped since `accept`, and has not come back."""

    def advance(self, picture: Picture) -> None:
        self._now = _light(picture)
        if self.changed or self._differs_from(self._recent):
            self.changed = self._differs_from(self._accepted)
        self._recent = self._recent + _RECENT_RATE * (self._now - self._recent)

    def accept(self) -> None:
        self._accepted, self.changed = self._now, False

    def _differs_from(self, other: Array) -> bool:
        return bool((np.abs(self._now - other) > _LOG_STEPS).any())


def _light(picture: Picture) -> Array:
    (brightness, _), (_, u), (_, v) = map(cv2.meanStdDev, picture.levels[len(picture.levels) - 1])
    return np.log(np.add((brightness.item(), u.item() + v.item()), _FLOORS))
