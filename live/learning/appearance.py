"""Samples appearance in the mean shape's coordinates, through a thin-plate spline (thesis 4.2.2)."""

import numpy as np

from live.imaging import thin_plate
from live.imaging.geometry import Array
from live.imaging.sampling import look_up
from live.tracking.outlines.model import softened


def spline_weights(mean: Array) -> Array:
    """Carries a grid over the mean outline to any other."""
    return thin_plate.spline_weights(mean, outline=mean)


def sample_look(luma: Array, warp: Array, landmarks: Array) -> Array:
    """Brightness at the warped samples, with its mean and contrast taken out."""
    seen = look_up(softened(luma, float(np.linalg.norm(landmarks.std(axis=0)))), warp @ landmarks)
    return (seen - seen.mean()) / (seen.std() + 1)
