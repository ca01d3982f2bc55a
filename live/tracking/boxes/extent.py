"""Where a box's sides should be, by the patch of foreground in it."""

import cv2
import numpy as np

from live.imaging.geometry import Array

_REACH_SIZES = 1.1  # from the middle, each way
_BLUR_SAMPLES = 1.0
_MIN_PART_SHARE = 0.1  # of the largest part's area
_MIN_FILL, _MAX_CLUTTER = 0.3, 0.25  # areas of the target's parts and of all others, over the box's
_MAX_MOVE_SIZES = 0.45  # a patch that ends further from a side is more than the target, or less
_TOLERANCE_SIZES = 0.05


def side_moves(likeness: Array, middle: Array, size: Array) -> Array | None:
    """How far out the left, top, right and bottom should go, in sizes. None unless the target stands clear.

    `middle` and `size` are in the samples of `likeness`.
    """
    corner = np.maximum(middle - _REACH_SIZES * size, 0).round().astype(int)
    right, bottom = (middle + _REACH_SIZES * size).round().astype(int)
    near = cv2.GaussianBlur(likeness[corner[1] : bottom, corner[0] : right], (0, 0), _BLUR_SAMPLES)
    count, labels, stats, _ = cv2.connectedComponentsWithStats((near > 0.5).view(np.uint8), connectivity=4)
    low, high = middle - corner - size / 2, middle - corner + size / 2
    left, top, right, bottom = (max(round(side), 0) for side in (*low, *high))
    boxed = np.bincount(labels[top:bottom, left:right].ravel(), minlength=count)[1:]
    if not boxed.any():
        return None
    boxes, areas = stats[1:, :4], stats[1:, 4]
    ours = (boxed > areas / 2) & (boxed > _MIN_PART_SHARE * boxed.max())
    fill, clutter = boxed[ours].sum() / size.prod(), areas[~ours].sum() / size.prod()
    if not ours[boxed.argmax()] or fill < _MIN_FILL or clutter > _MAX_CLUTTER:
        return None
    starts, ends = boxes[ours, :2], boxes[ours, :2] + boxes[ours, 2:]
    moves = np.concatenate([(low - starts.min(axis=0)) / size, (ends.max(axis=0) - high) / size])
    if np.abs(moves).max() > _MAX_MOVE_SIZES:
        return None
    return moves - moves.clip(-_TOLERANCE_SIZES, _TOLERANCE_SIZES)
