"""The record of one square block, which each stage of matching fills in further."""

import numpy as np

LARGE, MIDDLE, SMALL = 16, 8, 4  # pixels; the sides that a block may have

BLOCK = np.dtype(
    [
        ("x", np.int64),
        ("y", np.int64),
        ("side", np.int64),
        ("dx", np.float64),  # first a guess in whole pixels, then the best match, then its refinement
        ("dy", np.float64),
        ("sad", np.float64),  # of the best match; infinite if its whole window is outside the frame
        ("texture", np.float64),  # the mean squared gradient in the weakest direction; 0 if not refined
        ("residual", np.float64),  # the mean squared difference that refinement leaves
    ],
    align=True,
)
