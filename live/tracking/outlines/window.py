"""The part of a frame round an outline, at a bounded size."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array, Box, centre, invert, transform
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import colour_bin, window

SIDE = 160  # window pixels, for a square region
_MARGIN_SHARE = 0.3  # of the box's size, on each side
_PADDING_PIXELS = 16  # of the source, both sides together
_LONGEST_SIDE_FACTOR = 2  # times `side`
_FINEST_SCALE = 0.5  # source pixels to a window pixel
_SHORTEST_SIDE = 48  # window pixels
_CHROMA_GAIN = 1.6
_CHROMA_OFFSET = 76.8  # keeps neutral chroma at 128


class Window:
    def __init__(self, picture: Picture, box: Box, side: int = SIDE) -> None:
        extent = np.add(box[2:], 2 * _MARGIN_SHARE * math.sqrt(box[2] * box[3]) + _PADDING_PIXELS)
        self.scale = float(
            max(math.sqrt(extent.prod()) / side, extent.max() / (_LONGEST_SIDE_FACTOR * side), _FINEST_SCALE)
        )
        columns, rows = np.maximum(extent / self.scale, _SHORTEST_SIDE).astype(int)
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
            u, v = (
                int(_CHROMA_GAIN * colours[j, i, 1] - _CHROMA_OFFSET),
                int(_CHROMA_GAIN * colours[j, i, 2] - _CHROMA_OFFSET),
            )
            bins[j, i] = colour_bin(int(colours[j, i, 0]), min(max(u, 0), 255), min(max(v, 0), 255))
    return bins
