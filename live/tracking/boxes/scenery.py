"""What stood round the target at moments when it was surely in its box, and so is not the target."""

from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import window

_BOX_SAMPLES, _VIEW_SAMPLES = 12, 59  # along a side; this leaves 48 places in a row, which vectorises well
_ON_TARGET = np.s_[20:28, 20:28]  # the places within a third of a size of the middle
_RENEW_SECONDS = 0.5
_CHROMA_GAIN = 2.0  # against luma
_VARIANCE_FLOOR = 20  # squared levels; keeps flat areas from matching


class View(NamedTuple):
    """Coarse samples over five times the target's size, with the target in the middle."""

    samples: Array
    step: Array
    """In source pixels."""


class Scenery:
    """A backward check: what is in the box now, sought in earlier frames, should lead to the target."""

    def __init__(self, picture: Picture, middle: Array, size: Array) -> None:
        self._views = [_view(picture, middle, size)]  # the first, and the latest
        self._seconds = 0.0

    def offer(self, picture: Picture, middle: Array, size: Array, trusted: bool, seconds: float) -> None:
        """Takes each frame's box, `seconds` after the last."""
        self._seconds += seconds
        if trusted and self._seconds > _RENEW_SECONDS:
            self._views, self._seconds = [self._views[0], _view(picture, middle, size)], 0.0

    def advantage(self, picture: Picture, middle: Array) -> float:
        """How much better what is at `middle` matches the scenery than it does the target, up to 1."""
        target = scenery = 0.0
        for view in self._views:
            scores = _similarity(view.samples, _sample(picture, middle, view.step, _BOX_SAMPLES))
            target = max(target, float(scores[_ON_TARGET].max()))
            scores[_ON_TARGET] = 0
            scenery = max(scenery, float(scores.max()))
        return scenery - target


def _view(picture: Picture, middle: Array, size: Array) -> View:
    step = size / _BOX_SAMPLES
    return View(_sample(picture, middle, step, _VIEW_SAMPLES), step)


def _sample(picture: Picture, middle: Array, step: Array, side: int) -> Array:
    samples = np.array([window(picture, middle, step, (side, side), channel) for channel in range(3)])
    samples[1:] *= _CHROMA_GAIN
    return samples


@kernel
def _similarity(view: Array, patch: Array) -> Array:
    """At each place, the share of the patch's variance that the view explains."""
    count = _VIEW_SAMPLES - _BOX_SAMPLES + 1
    scores, variance = np.zeros((count, count), np.float32), _VARIANCE_FLOOR
    for channel in range(3):
        variance += patch[channel].var()
        for y in range(count):
            errors = scores[y]
            for j in range(_BOX_SAMPLES):
                wanted, row = patch[channel, j], view[channel, y + j]
                for i in range(0, _BOX_SAMPLES, 2):
                    left, right, start = wanted[i], wanted[i + 1], row[i:]
                    for x in range(count):
                        errors[x] += (start[x] - left) ** 2 + (start[x + 1] - right) ** 2
    return scores * np.float32(-1 / (_BOX_SAMPLES**2 * variance)) + np.float32(1)
