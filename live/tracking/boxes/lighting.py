"""Notices a sudden change of the whole picture's light, such as a camera's switch to infrared."""

import math
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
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
        median, spread = _median_and_spread(*picture.levels[picture.levels.coarsest], np.zeros(256, np.int32))
        return cls(median + _BRIGHTNESS_FLOOR, spread + _COLOUR_FLOOR)

    def differs_from(self, other: "Light") -> bool:
        dim, bright = min(self.brightness, other.brightness), max(self.brightness, other.brightness)
        dull, vivid = min(self.colour, other.colour), max(self.colour, other.colour)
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
        brightness, colour = self._recent
        self._recent = Light(
            brightness + _RECENT_RATE * (self._now.brightness - brightness),
            colour + _RECENT_RATE * (self._now.colour - colour),
        )

    def accept(self) -> None:
        self._accepted, self._changed_frames = self._now, 0


@kernel
def _median_and_spread(luma: Array, u: Array, v: Array, counts: Array) -> tuple[int, float]:
    """The median of luma, and the sum of the other two's standard deviations."""
    for j in range(luma.shape[0]):
        for i in range(luma.shape[1]):
            counts[luma[j, i]] += 1
    median, below = 0, counts[0]
    while below <= luma.size // 2:
        median += 1
        below += counts[median]
    spread = 0.0
    for plane in (u, v):
        total = squares = 0
        for j in range(plane.shape[0]):
            for i in range(plane.shape[1]):
                total, squares = total + plane[j, i], squares + plane[j, i] * plane[j, i]
        spread += math.sqrt(squares * plane.size - total * total) / plane.size
    return median, spread
