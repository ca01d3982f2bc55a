"""Learns where scenery hides things: a post, a sign, a parked car."""

import numpy as np

from live.imaging.geometry import Array, compose, identity, warp_image
from live.imaging.jit import kernel
from live.motion.background.patches import columns, find_runs, within
from live.motion.sway import furthest_move
from live.tracking.automatic.rectangles import Rectangle

_BODY_SHARE = 0.7  # a template's point that is foreground this often is on the body
_HIDING_SECONDS = 0.15  # a body has been missed at a pixel for this long
_SHOWN_WEIGHT = 4.0  # a frame in which something shows there undoes this many
_MOST_SECONDS = 1.0  # of evidence either way, so that a car may park and leave
_DRIFT_PIXELS = 2.0  # when the camera has moved further, the map follows


class Occluders:
    """In the overview's pixels."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._missed_seconds = np.zeros(shape, np.float32)
        self._hiding, self._drift = np.zeros(shape, np.uint8), identity()

    def update(self, foreground: Array, camera: Array, seconds: float) -> Array:
        """Which pixels hide what passes."""
        size, self._drift = foreground.shape[::-1], compose(camera, self._drift)
        if furthest_move(self._drift, size) > _DRIFT_PIXELS:
            self._missed_seconds = warp_image(self._missed_seconds, self._drift, size)
            self._hiding, self._drift = (self._missed_seconds > _HIDING_SECONDS).view(np.uint8), identity()
        _show(find_runs(foreground), self._missed_seconds, self._hiding, seconds)
        return self._hiding

    def expect(self, box: Rectangle, body: Array, foreground: Array, seconds: float) -> None:
        """Notes where a target, of which `body` is the usual shape, does not show."""
        _miss(self._missed_seconds, self._hiding, foreground, box, body, seconds)


@kernel
def _show(runs: Array, missed: Array, hiding: Array, seconds: float) -> None:
    undone, least = np.float32(_SHOWN_WEIGHT * seconds), np.float32(-_MOST_SECONDS)
    for n in range(len(runs)):
        j = np.uint64(runs[n, 0])
        for i in columns(runs, n):
            missed[j, i] = missed[j, i] - undone if missed[j, i] - undone > least else least
            hiding[j, i] = missed[j, i] > np.float32(_HIDING_SECONDS)


@kernel
def _miss(
    missed: Array, hiding: Array, foreground: Array, box: Rectangle, body: Array, seconds: float
) -> None:
    (x, y, w, h), (height, width), (down, across) = box, missed.shape, body.shape
    for j in range(int(y) + 1 if y > -1 else 0, int(y + h) if y + h < height else height):
        row = within(int((j - y) / h * down), down)
        for i in range(int(x) + 1 if x > -1 else 0, int(x + w) if x + w < width else width):
            if not foreground[j, i] and body[row, within(int((i - x) / w * across), across)] > _BODY_SHARE:
                missed[j, i] = (
                    missed[j, i] + seconds if missed[j, i] + seconds < _MOST_SECONDS else _MOST_SECONDS
                )
                hiding[j, i] = missed[j, i] > np.float32(_HIDING_SECONDS)
