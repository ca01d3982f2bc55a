"""Blocks to match."""

import numpy as np

from live.motion.blocks import BLOCK


def block_records(places, guess=(0, 0)):
    """From rows of `[x, y, side]`."""
    blocks = np.zeros(len(places), BLOCK)
    blocks["x"], blocks["y"], blocks["side"] = np.transpose(places)
    blocks["dx"], blocks["dy"] = guess
    return blocks
