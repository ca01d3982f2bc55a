"""Where a still camera's picture has lately changed."""

import math
from collections import deque

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.picture import Picture
from live.imaging.sampling import resample, window

_SAMPLES = 50_000  # of the whole picture
_FRAMES = 12  # how long ago the first picture compared is; the second is half as old
_FEWEST_FRAMES = 8  # any sooner, a walker is still partly where it was in both
_CHANGE_LEVELS = 10.0  # grey levels; a difference of this size counts a quarter, and twice that in full
_CHANNEL_GAINS = np.array([[1, 2, 2]], np.float32)
_MOST_CHANGED_SHARE = 0.25  # of the picture; with more, the camera or the light has changed


class Change:
    def __init__(self, size: tuple[int, int]) -> None:
        self.size = size
        self._step = max(math.sqrt(size[0] * size[1] / _SAMPLES), 1.0)
        self._shape = (max(round(size[1] / self._step), 2), max(round(size[0] / self._step), 2))
        self._earlier: deque[Array] = deque(maxlen=_FRAMES)
        self._changed = np.zeros(self._shape, np.float32)

    def advance(self, picture: Picture) -> None:
        now = cv2.blur(shrunken(picture, self._step, self._shape), (2, 2))
        if len(self._earlier) >= _FEWEST_FRAMES:
            # Against one earlier frame, the place that a thing has left would show too.
            first, second = (
                cv2.transform(cv2.absdiff(now, self._earlier[k]), _CHANNEL_GAINS)
                for k in (0, len(self._earlier) // 2)
            )
            changed = np.minimum(np.minimum(first, second) / np.float32(2 * _CHANGE_LEVELS), 1) ** 2
            self._changed = changed * (changed.mean() <= _MOST_CHANGED_SHARE)
        self._earlier.append(now)

    def around(self, middle: Array, step: float, shape: tuple[int, int]) -> Array:
        """From 0 to 1, on a grid whose points are `step` source pixels apart."""
        out, (x, y), pitch = np.empty(shape, np.float32), middle / self._step, step / self._step
        resample(self._changed, x, y, pitch, pitch, out)
        return out


def shrunken(picture: Picture, step: float, shape: tuple[int, int]) -> Array:
    middle = np.array(picture.size) / 2
    return cv2.merge([window(picture, middle, (step, step), shape, channel) for channel in range(3)])
