"""Tells when much of a picture has been wiped out, which a change of light would otherwise explain away."""

import cv2
import numpy as np

from live.imaging.picture import Picture
from live.motion.background.lighting import BLACK

_CELLS = (12, 8)  # across and down
_HALVINGS = 2  # of the overview, which evens out noise
_LEAST_DETAIL = 0.6  # grey levels; a plainer cell has nothing to lose
_KEPT_SHARE = 0.3  # of its detail
_DARKEST_SHARE = 0.1  # of its brightness; down to this, detail is expected to dim with it


class Detail:
    def __init__(self, picture: Picture) -> None:
        luma = picture.levels[min(picture.overview + _HALVINGS, picture.levels.coarsest)][0].astype(
            np.float32
        )
        steps = cv2.absdiff(luma[1:], luma[:-1])  # down the picture, since a decoder smears a row downward
        self._detail, self._brightness = (
            cv2.resize(plane, _CELLS, interpolation=cv2.INTER_AREA) for plane in (steps, luma - BLACK)
        )

    def lost_since(self, earlier: "Detail") -> float:
        """As a share of the cells that had any."""
        had = earlier._detail > _LEAST_DETAIL
        dimming = np.clip(self._brightness / np.maximum(earlier._brightness, 1), _DARKEST_SHARE, 1)
        lost = had & (self._detail < _KEPT_SHARE * dimming * earlier._detail)
        return float(lost.sum() / max(had.sum(), had.size / 4))
