"""The matrices between YUV in video range and BGR, by their codes in ITU-T H.273."""

from functools import cache

import numpy as np

from live.imaging.geometry import Array

BT709, UNSPECIFIED, BT601 = 1, 2, 6

# The shares of red and of blue in luma.
MATRICES = {
    BT709: (0.2126, 0.0722),
    UNSPECIFIED: (0.299, 0.114),  # read as BT.601, as FFmpeg and OpenCV do
    4: (0.30, 0.11),  # FCC
    5: (0.299, 0.114),  # BT.601, 625 lines
    BT601: (0.299, 0.114),
    7: (0.212, 0.087),  # SMPTE 240M
    9: (0.2627, 0.0593),  # BT.2020
}


def is_bt601(matrix: int) -> bool:
    """OpenCV has quicker conversions for this one."""
    return MATRICES[matrix] == MATRICES[BT601]


@cache
def to_yuv(matrix: int) -> Array:
    """3×4: from `[b, g, r, 1]` to `[y, u, v]`."""
    red, blue = MATRICES[matrix]
    luma = np.array([blue, 1 - red - blue, red])
    u, v = ((1, 0, 0) - luma) / (2 - 2 * blue), ((0, 0, 1) - luma) / (2 - 2 * red)
    return np.column_stack([np.array([219 * luma, 224 * u, 224 * v]) / 255, (16, 128, 128)])


@cache
def to_bgr(matrix: int) -> Array:
    """3×4: from `[y, u, v, 1]` to `[b, g, r]`."""
    return np.linalg.inv(np.vstack([to_yuv(matrix), (0, 0, 0, 1)]))[:3]
