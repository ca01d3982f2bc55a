"""What stood round the target at moments when it was surely in its box, and so is not the target."""

import math
from typing import NamedTuple

from live.imaging.filters import squared_differences
from live.imaging.geometry import Array, Box, Pair
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import colour_window

_BOX_SAMPLES, _VIEW_SAMPLES = 12, 59  # along a side
_ON_TARGET_FROM, _ON_TARGET_TO = 20, 28  # the places within a third of a size of the middle
_RENEW_SECONDS = 0.5
_CHROMA_GAIN = 2.0  # against luma
_VARIANCE_FLOOR = 20  # squared levels; keeps flat areas from matching


class View(NamedTuple):
    """Coarse samples over five times the target's size, with the target in the middle."""

    samples: Array
    step: Pair
    """In source pixels."""


class Scenery:
    """A backward check: what is in the box now, sought in earlier frames, should lead to the target."""

    def __init__(self, picture: Picture, middle: Box, size: Box) -> None:
        self._views = [_view(picture, middle, size)]  # the first, and the latest
        self._seconds = 0.0

    def offer(self, picture: Picture, middle: Box, size: Box, trusted: bool, seconds: float) -> None:
        """Takes each frame's box, `seconds` after the last."""
        self._seconds += seconds
        if trusted and self._seconds > _RENEW_SECONDS:
            self._views, self._seconds = [self._views[0], _view(picture, middle, size)], 0.0

    def advantage(self, picture: Picture, middle: Box) -> float:
        """How much better what is at `middle` matches the scenery than it does the target, up to 1."""
        target = scenery = 0.0
        for view in self._views:
            patch = _sample(picture, middle, view.step, _BOX_SAMPLES)
            on_target, elsewhere = _best_scores(squared_differences(view.samples, patch), patch)
            target, scenery = max(target, on_target), max(scenery, elsewhere)
        return scenery - target


def _view(picture: Picture, middle: Box, size: Box) -> View:
    step = size[0] / _BOX_SAMPLES, size[1] / _BOX_SAMPLES
    return View(_sample(picture, middle, step, _VIEW_SAMPLES), step)


def _sample(picture: Picture, middle: Box, step: Pair, side: int) -> Array:
    samples = colour_window(picture, middle, step, (side, side))
    samples[1:] *= _CHROMA_GAIN
    return samples


@kernel
def _best_scores(errors: Array, patch: Array) -> tuple[float, float]:
    """The largest share of the patch's variance that the view explains: on the target, and elsewhere."""
    variation = float(_VARIANCE_FLOOR * _BOX_SAMPLES**2)
    for channel in range(3):
        total = 0.0
        for j in range(_BOX_SAMPLES):
            for i in range(_BOX_SAMPLES):
                value = patch[channel, j, i] * 1.0
                total, variation = total + value, variation + value * value
        variation -= total * total / _BOX_SAMPLES**2
    on_target = elsewhere = math.inf
    for j in range(errors.shape[0]):
        for i in range(errors.shape[1]):
            if _ON_TARGET_FROM <= j < _ON_TARGET_TO and _ON_TARGET_FROM <= i < _ON_TARGET_TO:
                on_target = errors[j, i] if errors[j, i] < on_target else on_target
            elif errors[j, i] < elsewhere:
                elsewhere = errors[j, i]
    return 1 - on_target / variation, 1 - elsewhere / variation
