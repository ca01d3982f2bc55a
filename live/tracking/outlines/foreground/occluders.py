"""Finds scenery that stands in front of a target."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array, compose, warp_image
from live.tracking.outlines.foreground.pixels import blurred, edge, grown, opened
from live.tracking.outlines.window import Window

_SHORTEST_EDGE = 0.3  # of the target's size
_LEAST_STEP = 2  # window pixels that the edge should have moved
_NOISE = 0.5  # grey levels
_SLIDING_SIDE = 13  # window pixels, over which the target's motion beside an edge is judged
_ASSUMED_WIDTH = 21  # window pixels, for both sides of an edge together
_BLUR_SIDE = 5  # window pixels; what is seen spills over an edge by about this much
_MEMORY = 0.95  # a frame
_LEAST_BELIEF = 0.5


class Occluders:
    """A leading edge that stays put, while the target behind it moves on, is the edge of something else."""

    def __init__(self, window: Window, seen: Array) -> None:
        self._window, self._seen = window, seen
        self._belief = np.zeros(window.shape, np.float32)

    def place(self, window: Window, scenery: Array) -> Array:
        """Moves what is known by the scenery's map from the last frame, and gives it."""
        still, size = compose(window.from_frame, compose(scenery, self._window.to_frame)), window.shape[::-1]
        self._stayed = warp_image(self._seen, still, size, cv2.INTER_NEAREST)
        self._belief = _MEMORY * warp_image(self._belief, still, size)
        return (self._belief > _LEAST_BELIEF).astype(np.uint8)

    def find(self, window: Window, seen: Array, closer: Array, step: Array) -> Array:
        """`closer` is how much better the target's map, `step`, foretold each pixel than the scenery's."""
        rigid = compose(window.from_frame, compose(step, self._window.to_frame))
        stayed, gone = self._stayed, warp_image(self._seen, rigid, window.shape[::-1], cv2.INTER_NEAREST)
        stuck = opened(gone & (1 - (stayed | seen)), _LEAST_STEP)
        sliding = blurred(seen * np.sign(blurred(closer, 3) - _NOISE), _SLIDING_SIDE) > 0
        edges = edge(seen) & edge(stayed) & grown(stuck, _BLUR_SIDE) & sliding
        shortest = _SHORTEST_EDGE * math.sqrt(cv2.countNonZero(seen))
        for part in cv2.findContours(edges, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            if math.hypot(*cv2.boundingRect(part)[2:]) > shortest:
                cv2.polylines(self._belief, [part], True, (1,), _ASSUMED_WIDTH)
        self._window, self._seen, self._belief = window, seen, self._belief * (1 - seen)
        return grown((self._belief > _LEAST_BELIEF).astype(np.uint8), _BLUR_SIDE) & (1 - seen)
