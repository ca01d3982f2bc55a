"""What the tracks see of one frame."""

from typing import NamedTuple

from live.imaging.geometry import Array
from live.imaging.picture import Planes
from live.tracking.automatic.rectangles import Size


class Observation(NamedTuple):
    """One frame, in the overview's pixels, which are what tracks are measured in."""

    planes: Planes
    frame_size: Size
    foreground: Array
    marks: Array
    claimed: Array
    """Pixels that a nearer track accounts for."""
    hiding: Array
    """Pixels where scenery is known to hide what passes."""
    camera: list[list[float]]
    seconds: float

    def carried(self, point: complex) -> complex:
        """Where the camera's motion has taken a point of the last frame."""
        (a, b, x), (c, d, y) = self.camera
        return complex(a * point.real + b * point.imag + x, c * point.real + d * point.imag + y)
