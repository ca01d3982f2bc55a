"""How a region that was drawn on the picture moves with the camera."""

import math

from live.imaging.geometry import Array, compose, identity

_SETTLE_SECONDS = 2.0  # a time constant


class Sway:
    """It follows shake, and settles back to where it was drawn after a pan."""

    def __init__(self) -> None:
        self.warp = identity()
        """From where it was drawn to this frame."""

    def advance(self, camera: Array, seconds: float) -> None:
        kept = math.exp(-seconds / _SETTLE_SECONDS)
        self.warp = kept * compose(camera, self.warp) + (1 - kept) * identity()
