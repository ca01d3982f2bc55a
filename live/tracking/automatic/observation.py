"""What the tracks see of one frame."""

from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array
from live.imaging.picture import Planes


class Observation(NamedTuple):
    """One frame, in the overview's pixels, which are what tracks are measured in."""

    planes: Planes
    foreground: Array
    marks: Array
    claimed: Array
    """Pixels that a nearer track accounts for."""
    hiding: Array
    """Pixels where scenery is known to hide what passes."""
    camera: Array
    seconds: float

    @property
    def frame_size(self) -> Array:
        """Width and height."""
        return np.array(self.planes[0].shape[::-1])
