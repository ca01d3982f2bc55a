"""How much of the target a curve encloses. By Green's theorem, that is a sum along the curve."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.sampling import look_up


def row_sums(probability: Array) -> Array:
    """Each row's probability above a half, summed as far as each pixel's centre."""
    excess = probability - np.float32(0.5)
    return np.cumsum(excess, axis=1, dtype=np.float32) - excess / 2


def enclosed(sums: Array, curves: Array) -> Array:
    """The probability above a half, summed over the inside of each clockwise curve."""
    ahead = np.roll(curves, -1, axis=1)
    crossed = look_up(sums, ((curves + ahead) / 2).reshape(-1, 2)).reshape(len(curves), -1)
    return (crossed * (ahead - curves)[..., 1]).sum(axis=1)
