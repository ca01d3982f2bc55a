"""Takes block vectors from whole pixels to fractions of one."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel

_MOST_ITERATIONS = 3
_LEAST_TEXTURE = 0.05  # mean squared gradient, in the weakest direction
_MOST_CORRECTION_PIXELS = 1.5
_CONVERGED_PIXELS = 0.02


@kernel
def refine_vectors(before: Array, now: Array, blocks: Array, vectors: Array) -> Array:
    """Lucas-Kanade steps with a free brightness offset. Returns `[dx, dy, texture, residual]` rows.

    `texture` is the mean squared gradient in the block's weakest direction, and is 0 where the
    vector could not be refined. `residual` is the mean squared difference that remains.
    """
    height, width = now.shape
    refined = np.zeros((len(blocks), 4))
    gx, gy = np.empty((16, 16), np.float32), np.empty((16, 16), np.float32)
    for n in range(len(blocks)):
        x, y, side = blocks[n, 0], blocks[n, 1], blocks[n, 2]
        dx, dy = vectors[n, 0], vectors[n, 1]
        refined[n, 0], refined[n, 1] = dx, dy
        if min(x, y) < 1 or x + side >= before.shape[1] or y + side >= before.shape[0]:
            continue
        xx, xy, yy = _centred_gradients(before, x, y, side, gx, gy)
        weakest = (xx + yy - np.sqrt((xx - yy) ** 2 + 4 * xy * xy)) / 2
        if weakest < _LEAST_TEXTURE * side * side:
            continue
        for _ in range(_MOST_ITERATIONS):
            if not (0 <= x + dx < width - side and 0 <= y + dy < height - side):
                break
            ex, ey, residual = _mismatch(before, now, x, y, side, dx, dy, gx, gy)
            step_x = (yy * ex - xy * ey) / (xx * yy - xy * xy)
            step_y = (xx * ey - xy * ex) / (xx * yy - xy * xy)
            dx, dy = dx - step_x, dy - step_y
            if max(abs(dx - vectors[n, 0]), abs(dy - vectors[n, 1])) > _MOST_CORRECTION_PIXELS:
                break
            refined[n, 0], refined[n, 1], refined[n, 2], refined[n, 3] = dx, dy, weakest / side**2, residual
            if abs(step_x) + abs(step_y) < _CONVERGED_PIXELS:
                break
    return refined


@kernel
def _centred_gradients(
    plane: Array, x: int, y: int, side: int, gx: Array, gy: Array
) -> tuple[float, float, float]:
    mean_x = mean_y = xx = xy = yy = np.float32(0)
    for j in range(side):
        above, row, below = plane[y + j - 1, x:], plane[y + j, x - 1 :], plane[y + j + 1, x:]
        for i in range(side):
            gx[j, i] = (np.float32(row[i + 2]) - np.float32(row[i])) * np.float32(0.5)
            gy[j, i] = (np.float32(below[i]) - np.float32(above[i])) * np.float32(0.5)
            mean_x, mean_y = mean_x + gx[j, i], mean_y + gy[j, i]
    mean_x, mean_y = mean_x / np.float32(side**2), mean_y / np.float32(side**2)
    for j in range(side):
        for i in range(side):
            gx[j, i] -= mean_x
            gy[j, i] -= mean_y
            xx, xy, yy = xx + gx[j, i] ** 2, xy + gx[j, i] * gy[j, i], yy + gy[j, i] ** 2
    return float(xx), float(xy), float(yy)


@kernel
def _mismatch(
    before: Array, now: Array, x: int, y: int, side: int, dx: float, dy: float, gx: Array, gy: Array
) -> tuple[float, float, float]:
    left, top = int(x + dx), int(y + dy)
    a, b = np.float32(x + dx - left), np.float32(y + dy - top)
    ex = ey = total = squares = np.float32(0)
    for j in range(side):
        upper, lower, old = now[top + j, left:], now[top + j + 1, left:], before[y + j, x:]
        for i in range(side):
            high = upper[i] + a * (np.float32(upper[i + 1]) - upper[i])
            low = lower[i] + a * (np.float32(lower[i + 1]) - lower[i])
            gap = high + b * (low - high) - old[i]
            ex, ey = ex + gap * gx[j, i], ey + gap * gy[j, i]
            total, squares = total + gap, squares + gap * gap
    return float(ex), float(ey), max(float(squares / side**2 - (total / side**2) ** 2), 0.0)
