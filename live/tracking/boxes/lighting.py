"""Notices a sudden change of the whole picture's light, such as a camera's switch to infrared."""

from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.picture import Picture

_BRIGHTNESS_RATIO, _COLOUR_RATIO = 1.4, 2.2  # a larger change outdates learned colours
_BRIGHTNESS_FLOOR, _COLOUR_FLOOR = 10, 1  # grey levels, added so that noise makes no ratio
_MONOCHROME = 2.0  # with less colour than this, floor included, a picture has none
_RECENT_RATE = 0.3  # a frame; a change much slower than this is not sudden
_FLASH_FRAMES = 6  # a change that lasts no longer may be a flash


class Light(NamedTuple):
    """Measured so that something which comes into part of the picture makes no difference."""

    brightness: float
    colour: float

    @classmethod
    def of(cls, picture: Picture) -> "Light":
        luma, *chroma = picture.levels[picture.levels.coarsest]
        median = np.partition(luma.ravel(), luma.size // 2)[luma.size // 2]
        spread = sum(cv2.meanStdDev(plane)[1].item() for plane in chroma)
        return cls(float(median) + _BRIGHTNESS_FLOOR, spread + _COLOUR_FLOOR)

    def differs_from(self, other: "Light") -> bool:
        (dim, bright), (dull, vivid) = map(sorted, zip(self, other))
        return bright > _BRIGHTNESS_RATIO * dim or (dull < _MONOCHROME and vivid > _COLOUR_RATIO * dull)


class Lighting:
    def __init__(self, picture: Picture) -> None:
        self._now = self._recent = self._accepted = Light.of(picture)
        self._changed_frames = 0

    @property
    def changed(self) -> bool:
        """Whether the light has jumped since `accept`, and has not come back."""
        return self._changed_frames > 0

    @property
    def lasting(self) -> bool:
        return self._changed_frames > _FLASH_FRAMES

    def advance(self, picture: Picture) -> None:
        self._now = Light.of(picture)
        if self.changed or self._now.differs_from(self._recent):
            self._changed_frames = self._changed_frames + 1 if self._now.differs_from(self._accepted) else 0
        self._recent = Light(*(old + _RECENT_RATE * (new - old) for old, new in zip(self._recent, self._now)))

    def accept(self) -> None:
        self._accepted, self._changed_frames = self._now, 0
