"""Adds up the picture's motion, to know where the camera points."""

from typing import NamedTuple

import numpy as np

from live.bus.messages import Motion
from live.imaging.geometry import Array, compose, invert, transform


class Stride(NamedTuple):
    since: float
    until: float
    shift: Array
    """Of the view."""


class Odometer:
    def __init__(self) -> None:
        self.place = np.zeros(2)
        self.time = -np.inf
        """That of the last frame."""
        self._last: Motion | None = None

    def advance(self, motion: Motion, time: float) -> Stride | None:
        """None if the motion since the last frame is not known."""
        last, since, self._last, self.time = self._last, self.time, motion, time
        if last is None or last.epoch != motion.epoch:
            return None
        back = compose(np.array(last.camera_pose), invert(np.array(motion.camera_pose)))
        size = np.array(motion.size)
        shift = transform(back, size / 2) / size - 0.5
        self.place = self.place + shift
        return Stride(since, time, shift) if time > since else None
