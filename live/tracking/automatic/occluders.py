"""Learns where scenery hides things: a post, a sign, a parked car."""

import numpy as np

from live.imaging.geometry import Array, compose, corners, identity, transform, warp_image
from live.imaging.jit import kernel

_BODY_SHARE = 0.7  # a template's point that is foreground this often is on the body
_HIDING_SECONDS = 0.15  # a body has been missed at a pixel for this long
_SHOWN_WEIGHT = 4.0  # a frame in which something shows there undoes this many
_MOST_SECONDS = 1.0  # of evidence either way, so that a car may park and leave
_DRIFT_PIXELS = 2.0  # when the camera has moved further, the map follows


class Occluders:
    """In the overview's pixels."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._missed_seconds = np.zeros(shape, np.float32)
        self._drift = identity()

    def update(self, foreground: Array, camera: Array, seconds: float) -> Array:
        """Which pixels hide what passes."""
        size, self._drift = foreground.shape[::-1], compose(camera, self._drift)
        edge = corners((0, 0, *size))
        if np.abs(transform(self._drift, edge) - edge).max() > _DRIFT_PIXELS:
            self._missed_seconds = warp_image(self._missed_seconds, self._drift, size)
            self._drift = identity()
        return _show(self._missed_seconds, foreground, seconds)

    def expect(self, box: Array, body: Array, foreground: Array, seconds: float) -> None:
        """Notes where a target, of which `body` is the usual shape, does not show."""
        _miss(self._missed_seconds, foreground, box, body, seconds)


@kernel
def _show(missed: Array, foreground: Array, seconds: float) -> Array:
    hiding, undone = np.empty_like(foreground), np.float32(_SHOWN_WEIGHT * seconds)
    for j in range(len(missed)):
        for i in range(missed.shape[1]):
            missed[j, i] = max(
                missed[j, i] - undone * np.float32(foreground[j, i] > 0), np.float32(-_MOST_SECONDS)
            )
            hiding[j, i] = missed[j, i] > np.float32(_HIDING_SECONDS)
    return hiding


@kernel
def _miss(missed: Array, foreground: Array, box: Array, body: Array, seconds: float) -> None:
    rows, columns = body.shape
    for j in range(max(int(box[1]) + 1, 0), min(int(box[1] + box[3]), missed.shape[0])):
        row = body[min(int((j - box[1]) / box[3] * rows), rows - 1)]
        for i in range(max(int(box[0]) + 1, 0), min(int(box[0] + box[2]), missed.shape[1])):
            if (
                row[min(int((i - box[0]) / box[2] * columns), columns - 1)] > _BODY_SHARE
                and not foreground[j, i]
            ):
                missed[j, i] = min(missed[j, i] + seconds, _MOST_SECONDS)
