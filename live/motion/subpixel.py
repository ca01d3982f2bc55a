"""Takes block vectors from whole pixels to fractions of one."""

import math

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.blocks import LARGE
from live.motion.intrinsics import pack_blocks

_MOST_ITERATIONS = 3
_LEAST_TEXTURE = 0.05  # mean squared gradient, in the weakest direction
_MOST_CORRECTION_PIXELS = 1.5
_CONVERGED_PIXELS = 0.02
# Rows of `copies`, each a shifted block that one loop can cover: 3×3 of the old frame, then 2×2 of the new.
_ABOVE, _LEFT, _CENTRE, _RIGHT, _BELOW, _NEW, _COPIES = 1, 3, 4, 5, 7, 9, 13


def refine_vectors(before: Array, now: Array, blocks: Array) -> None:
    """Lucas-Kanade steps with a free brightness offset. Sets `dx`, `dy`, `texture` and `residual`."""
    _refine(before, now, blocks, np.empty((_COPIES, LARGE * LARGE), np.uint8))


@kernel
def _refine(before: Array, now: Array, blocks: Array, copies: Array) -> None:
    height, width = now.shape
    for block in blocks:
        x, y, side, area = block.x, block.y, block.side, block.side * block.side
        block.texture = block.residual = 0.0
        if x < 1 or y < 1 or x + side >= before.shape[1] or y + side >= before.shape[0]:
            continue
        for j in range(3):
            pack_blocks(side, 3, ((before, x - 1, y - 1 + j), (copies, 0, 3 * j)))
        sum_x = sum_y = sum_xx = sum_xy = sum_yy = np.float32(0)  # of twice the gradients
        for k in range(area):
            gx = np.float32(copies[_RIGHT, k]) - copies[_LEFT, k]
            gy = np.float32(copies[_BELOW, k]) - copies[_ABOVE, k]
            sum_x, sum_y = sum_x + gx, sum_y + gy
            sum_xx, sum_xy, sum_yy = sum_xx + gx * gx, sum_xy + gx * gy, sum_yy + gy * gy
        mean_x, mean_y = sum_x / area, sum_y / area
        xx, yy = (sum_xx - mean_x * sum_x) / 4, (sum_yy - mean_y * sum_y) / 4
        xy = (sum_xy - mean_x * sum_y) / 4
        weakest = (xx + yy - math.sqrt((xx - yy) * (xx - yy) + 4 * xy * xy)) / 2
        if weakest < _LEAST_TEXTURE * area:
            continue
        dx, dy = matched_x, matched_y = block.dx, block.dy
        for _ in range(_MOST_ITERATIONS):
            if x + dx < 0 or y + dy < 0 or x + dx >= width - side or y + dy >= height - side:
                break
            left, top = int(x + dx), int(y + dy)
            for j in range(2):
                pack_blocks(side, 2, ((now, left, top + j), (copies, 0, _NEW + 2 * j)))
            a, b = np.float32(x + dx - left), np.float32(y + dy - top)
            gap_x = gap_y = total = squares = np.float32(0)
            for k in range(area):
                high = copies[_NEW, k] + a * (np.float32(copies[_NEW + 1, k]) - copies[_NEW, k])
                low = copies[_NEW + 2, k] + a * (np.float32(copies[_NEW + 3, k]) - copies[_NEW + 2, k])
                gap = high + b * (low - high) - copies[_CENTRE, k]
                gap_x += gap * (np.float32(copies[_RIGHT, k]) - copies[_LEFT, k])
                gap_y += gap * (np.float32(copies[_BELOW, k]) - copies[_ABOVE, k])
                total, squares = total + gap, squares + gap * gap
            ex, ey = (gap_x - mean_x * total) / 2, (gap_y - mean_y * total) / 2
            step_x = (yy * ex - xy * ey) / (xx * yy - xy * xy)
            step_y = (xx * ey - xy * ex) / (xx * yy - xy * xy)
            dx, dy = dx - step_x, dy - step_y
            if abs(dx - matched_x) > _MOST_CORRECTION_PIXELS or abs(dy - matched_y) > _MOST_CORRECTION_PIXELS:
                break
            block.dx, block.dy, block.texture = dx, dy, weakest / area
            block.residual = abs(squares - total / area * total) / area
            if abs(step_x) + abs(step_y) < _CONVERGED_PIXELS:
                break
