"""The part of a frame round an outline, at a bounded size."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array, Box, centre, invert, transform
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import colour_bin, window

SIDE = 160
_MARGIN = 0.3


class Window:
    def __init__(self, picture: Picture, box: Box, side: int = SIDE) -> None:
        extent = np.add(box[2:], 2 * _MARGIN * math.sqrt(box[2] * box[3]) + 16)
        self.scale = float(max(math.sqrt(extent.prod()) / side, extent.max() / (2 * side), 0.5))
        columns, rows = np.maximum(extent / self.scale, 48).astype(int)
        self.shape = (int(rows), int(columns))
        middle, step = centre(box), (self.scale, self.scale)
        self.to_frame = np.column_stack(
            [self.scale * np.eye(2), middle - self.scale * np.array(self.shape[::-1]) / 2]
        )
        self.from_frame = invert(self.to_frame)
        self.colours = cv2.merge([window(picture, middle, step, self.shape, channel) for channel in range(3)])
        self.luma = self.colours[..., 0].copy()
        self.bins = _bins(self.colours)
        (left, top), (right, bottom) = np.maximum(self.inward([(0, 0), picture.size]), 0).round().astype(int)
        self.seen = np.zeros(self.shape, np.uint8)
        """1 inside the frame."""
        self.seen[top:bottom, left:right] = 1

    def maps(self, probability: Array) -> Array:
        """What normal lines measure: the probability of being the target's, and brightness."""
        return np.stack([probability.astype(np.float32), self.luma])

    def inward(self, points: Array | list) -> Array:
        return transform(self.from_frame, points)

    def outward(self, points: Array) -> Array:
        return transform(self.to_frame, points)


@kernel
def _bins(colours: Array) -> Array:
    bins: Array = np.empty(colours.shape[:2], np.intp)
    for j in range(bins.shape[0]):
        for i in range(bins.shape[1]):
            # Outlines part closer colours than boxes need to, so chroma is stretched.
            u, v = int(1.6 * colours[j, i, 1] - 76.8), int(1.6 * colours[j, i, 2] - 76.8)
            bins[j, i] = colour_bin(int(colours[j, i, 0]), min(max(u, 0), 255), min(max(v, 0), 255))
    return bins
