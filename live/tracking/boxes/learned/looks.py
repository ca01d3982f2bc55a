"""What the network's deeper maps hold inside a box. The cosine of two looks says how alike they are."""

import numpy as np

from live.imaging.geometry import Array
from live.tracking.boxes.learned.layers import Layers, Place, grid, sample

_CELLS = 4  # each way


def look(layers: Layers, place: Place) -> Array:
    """A vector of length 1, in which each map has the same weight."""
    across, down = place.middle[:, None] + place.size[:, None] * grid(_CELLS)
    parts = [sample(one, across, down).ravel() for one in layers[1:]]
    return np.concatenate([one / (np.linalg.norm(one) + 1e-6) for one in parts]) / np.float32(
        np.sqrt(len(parts))
    )
