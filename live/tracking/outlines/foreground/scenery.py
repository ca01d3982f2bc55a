"""How the surroundings of a target move, and what they looked like before it covered them."""

import cv2
import numpy as np

from live.imaging.geometry import Array, compose, identity, invert, warp_image
from live.tracking.outlines.foreground.pixels import OpticalFlow, colour_distances, coordinates
from live.tracking.outlines.window import Window

_FLOW_LEVEL = 1  # of the pyramid
_FLOW_STRIDE = 6  # pixels between patches
_SAMPLES = np.s_[3::7, 3::7]  # of the flow, for the fit
_FEWEST_SAMPLES = 20
_INLIER_PIXELS = 1.0
_FIT_TRIALS = 60
_MOST_STRAIN = 0.25  # a frame; a fit that stretches more is of wrong flow
_SHADE = (0.2, 0.9)  # the shares of its brightness that a shadow leaves
_MOST_SHADE_CHROMA = 10  # grey levels, in U and V together
_LEAST_SEEN_SHARE = 0.9  # of an interpolated pixel


class Scenery:
    def __init__(self, window: Window) -> None:
        self._window, self._flow = window, OpticalFlow(_FLOW_LEVEL, _FLOW_STRIDE)
        self._memory = np.dstack([window.colours, np.zeros(window.shape, np.float32)])
        """Colours, and whether they have been seen."""

    def advance(self, window: Window, camera: Array, usable: Array) -> None:
        """Moves to the next frame. `usable` marks textured pixels that are not the target's."""
        last, size = self._window, window.shape[::-1]
        still = compose(window.from_frame, compose(camera, last.to_frame))
        # What is near the target is not as far away as the rest of the picture, so it moves otherwise.
        flow = self._flow(window.luma, warp_image(last.luma, still, size))
        still = compose(invert(_fit_affine(flow, usable)), still)
        self.motion = compose(window.to_frame, compose(still, last.from_frame))
        """The map from the last frame to this."""
        before = warp_image(last.colours, still, size)
        self.luma_difference = cv2.absdiff(window.luma, before[..., 0])
        self.difference = colour_distances(window.colours, before)
        """From the last frame."""
        self._memory[[0, -1], :, 3] = self._memory[:, [0, -1], 3] = 0  # what lies past the edge is unknown
        self._memory, self._window = warp_image(self._memory, still, size), window
        self.known = self._memory[..., 3] > _LEAST_SEEN_SHARE
        self.change = colour_distances(window.colours, self._memory)
        """From what was last seen there, where that is `known`."""

    def shaded(self) -> Array:
        """Where the picture is darker than the scenery, but of its colour."""
        (y, u, v), (then_y, then_u, then_v, _) = cv2.split(self._window.colours), cv2.split(self._memory)
        chroma = cv2.absdiff(u, then_u) + cv2.absdiff(v, then_v)
        return (y > _SHADE[0] * then_y) & (y < _SHADE[1] * then_y) & (chroma < _MOST_SHADE_CHROMA)

    def learn(self, clear: Array) -> None:
        seen = cv2.merge([self._window.colours, np.ones(self._window.shape, np.float32)])
        cv2.copyTo(seen, clear, self._memory)


def _fit_affine(flow: Array, usable: Array) -> Array:
    """The map that most of the usable flow follows."""
    chosen = usable[_SAMPLES]
    starts = coordinates(usable.shape)[_SAMPLES][chosen] + 0.5
    if len(starts) < _FEWEST_SAMPLES:
        return identity()
    ends = starts + flow[_SAMPLES][chosen]
    warp = cv2.estimateAffine2D(starts, ends, ransacReprojThreshold=_INLIER_PIXELS, maxIters=_FIT_TRIALS)[0]
    return identity() if warp is None or np.abs(warp - identity())[:, :2].max() > _MOST_STRAIN else warp
