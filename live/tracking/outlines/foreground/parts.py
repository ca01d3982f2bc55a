"""Chooses and joins the connected parts of a mask."""

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.tracking.outlines.foreground.pixels import grown

_SMALLEST_PART_SHARE = 0.04  # of the largest part's overlap with the expected region
_LEAST_OVERLAP_SHARE = 0.3  # of a part's own area
_NEAR_SIDE = 9  # window pixels
_BRIDGE_WIDTH = 3  # window pixels


def parts_within(region: Array, expected: Array) -> Array:
    """The parts of a region that lie where the target is expected."""
    count, labels = cv2.connectedComponents(region.astype(np.uint8))
    areas = np.bincount(labels[region], minlength=count)
    shared = np.bincount(labels[region & (grown(expected, _NEAR_SIDE) > 0)], minlength=count)
    kept = (shared > _SMALLEST_PART_SHARE * shared.max()) & (shared > _LEAST_OVERLAP_SHARE * areas)
    kept[shared.argmax()] = shared.any()
    return kept.astype(np.uint8).take(labels)


def joined(region: Array) -> Array:
    """The region with a bridge to each of its parts, so that one curve goes round all."""
    mask = region.copy()
    parts = sorted(cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=len, reverse=True)
    for count, part in enumerate(parts[1:], 1):
        own, others = part[::2, 0], np.vstack(parts[:count])[::2, 0]
        here, there = divmod(int(np.abs(own[:, None] - others).sum(axis=2).argmin()), len(others))
        cv2.line(mask, own[here].tolist(), others[there].tolist(), (1,), _BRIDGE_WIDTH)
    return mask
