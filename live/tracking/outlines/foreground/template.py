"""The whole target as it has lately looked, which tells what is hidden and restores it (thesis 3.5)."""

import cv2
import numpy as np

from live.imaging.geometry import Array, compose, warp_image
from live.tracking.outlines.foreground.pixels import (
    blurred,
    closed,
    colour_distances,
    grown,
    mask_overlap,
    opened,
)
from live.tracking.outlines.window import Window

_SHAPE_RATE = 0.05  # a frame
_MISSING_RATE = 0.005  # a frame; a part that never returns is given up in the end
_BENDING_RATE = 0.5  # a frame, added to both in full where the template foretells nothing
_COLOUR_RATE = 0.3  # a frame
_WHOLE_SHARE = 0.5  # a pixel that has been the target's this often is part of the whole
_THINNEST_PART = 7  # window pixels; anything thinner that is missing is a change of outline
_THINNEST_SLIVER = 3  # window pixels; the same, once a part of a rigid target is hidden
_WIDEST_GAP = 25  # window pixels; a missing part between seen ones is hidden
_OVERLAP_RATE = 0.2  # a frame
_FIRST_OVERLAP = 0.5  # until there is a second frame
_RIGID_OVERLAP = 0.85  # of the template and what is seen, of late
_EXACT_OVERLAP = 0.9  # with more, it does not even turn, so a sliver that it lacks is hidden too


class Template:
    def __init__(self, window: Window, mask: Array) -> None:
        self._window = window
        self._learned = cv2.merge([window.colours, mask.astype(np.float32)])
        self._overlap, self._frames = _FIRST_OVERLAP, 0
        self.missing = np.zeros_like(mask)
        """The parts of the whole that are not seen."""
        self._show(self._learned)

    @property
    def rigidity(self) -> float:
        """How far the template can be trusted, from 0 to 1."""
        return self._overlap**2

    def place(self, window: Window, moved: Array) -> None:
        """`moved` is the target's map since it was last learned."""
        self._learned[[0, -1], :, 3] = self._learned[:, [0, -1], 3] = 0  # or the edge would repeat
        warp = compose(window.from_frame, compose(moved, self._window.to_frame))
        self._show(warp_image(self._learned, warp, window.shape[::-1]))

    def difference(self, window: Window) -> Array:
        return blurred(colour_distances(blurred(window.colours, 3), self._colours), 3)

    def restore(self, seen: Array, hidden: Array) -> Array:
        """`seen` with its hidden parts. A rigid target hides what it lacks; any other may just have bent."""
        lacking = self.whole & (1 - seen)
        self.missing = opened(lacking, _THINNEST_PART)
        if self._overlap > _RIGID_OVERLAP:
            if self._overlap > _EXACT_OVERLAP and self.missing.any():
                self.missing = opened(lacking, _THINNEST_SLIVER)
            hidden = hidden | grown(self.missing, 3)
        elif cv2.connectedComponents(seen)[0] > 2:  # more than the ground and one part
            hidden = hidden | closed(seen, _WIDEST_GAP)
        return seen | (self.whole & hidden)

    def learn(self, window: Window, seen: Array) -> None:
        self._frames += 1
        overlap = mask_overlap(self.whole & (1 - self.missing), seen)
        self._overlap += max(_OVERLAP_RATE, 1 / self._frames) * (overlap - self._overlap)
        rates = np.array([_SHAPE_RATE, _MISSING_RATE], np.float32) + _BENDING_RATE * (1 - self._overlap) ** 2
        shape = self.shape + rates.take(self.missing) * (seen - self.shape)
        # Where the target has not been before, there is no colour to keep.
        shares = seen * (1 - (1 - _COLOUR_RATE) * self.shape)
        colours = cv2.blendLinear(window.colours, self._colours, shares, 1 - shares)
        self._learned, self._window = cv2.merge([colours, shape]), window

    def _show(self, layers: Array) -> None:
        self._colours, self.shape = cv2.cvtColor(layers, cv2.COLOR_BGRA2BGR), cv2.extractChannel(layers, 3)
        self.whole = (self.shape > _WHOLE_SHARE).astype(np.uint8)
