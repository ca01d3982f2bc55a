"""Histograms of oriented gradients, in cells of 4×4 pixels."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel

CELL = 4
_BINS = 12  # signed directions; opposite pairs also make half as many unsigned ones
GRADIENT_CHANNELS = _BINS + _BINS // 2
_ENERGY_FLOOR = 60  # squared grey levels; keeps noise from becoming shape
_MAX_VOTE = 0.25  # share of a block's norm


@kernel
def gradient_features(patch: Array, out: Array) -> None:
    """Fills `out[row, column, :GRADIENT_CHANNELS]` from a float patch with a 1 px border.

    As in Felzenszwalb's features, a cell is normalised by each of the four 2×2 blocks that hold it,
    and clipped, so that they describe shape whatever the contrast.
    """
    rows, columns = out.shape[:2]
    votes = _votes(patch, rows, columns)
    energy = np.zeros((rows + 2, columns + 2), np.float32)
    for j in range(rows + 2):
        for i in range(columns + 2):
            cell = votes[min(max(j, 1), rows), min(max(i, 1), columns)]
            for k in range(_BINS // 2):
                energy[j, i] += (cell[k] + cell[k + _BINS // 2]) ** 2
    blocks = energy[:-1, :-1] + energy[1:, :-1] + energy[:-1, 1:] + energy[1:, 1:]
    gains = np.float32(1) / np.sqrt(blocks + np.float32(_ENERGY_FLOOR))
    clip = np.float32(_MAX_VOTE)
    for j in range(rows):
        for i in range(columns):
            a, b, c, d = gains[j, i], gains[j, i + 1], gains[j + 1, i], gains[j + 1, i + 1]
            for k in range(GRADIENT_CHANNELS):
                if k < _BINS:
                    vote = votes[j + 1, i + 1, k]
                else:
                    vote = votes[j + 1, i + 1, k - _BINS] + votes[j + 1, i + 1, k - _BINS // 2]
                total = min(vote * a, clip) + min(vote * b, clip) + min(vote * c, clip) + min(vote * d, clip)
                out[j, i, k] = total / np.float32(2)


@kernel
def _votes(patch: Array, rows: int, columns: int) -> Array:
    """Each gradient's strength, shared between its two nearest directions and four nearest cells."""
    width = columns * CELL
    votes = np.zeros((rows + 2, columns + 2, _BINS + 1), np.float32)
    line = np.empty((columns + 2, _BINS + 1), np.float32)
    strengths, directions = np.empty(width, np.float32), np.empty(width, np.float32)
    for y in range(rows * CELL):
        _polar_gradients(patch[y, 1:], patch[y + 1], patch[y + 2, 1:], strengths, directions)
        line[:] = 0
        for x in range(width):
            k, i = np.uint32(directions[x]), np.uint32((x + 2) >> 2)
            upper = strengths[x] * (directions[x] - np.float32(k))
            lower, right = strengths[x] - upper, np.float32(((x + 2) & 3) * 0.25 + 0.125)
            line[i, k] += lower - lower * right
            line[i, k + 1] += upper - upper * right
            line[i + 1, k] += lower * right
            line[i + 1, k + 1] += upper * right
        below, flat = np.float32(((y + 2) & 3) * 0.25 + 0.125), line.ravel()
        first, second = votes[(y + 2) >> 2].ravel(), votes[((y + 2) >> 2) + 1].ravel()
        for n in range(flat.size):
            first[n] += flat[n] - flat[n] * below
            second[n] += flat[n] * below
    votes[:, :, 0] += votes[:, :, _BINS]
    return votes


@kernel
def _polar_gradients(above: Array, row: Array, below: Array, strengths: Array, directions: Array) -> None:
    """Directions are in bins, from a polynomial arctangent that vectorises and is good to 0.3°."""
    quarter, one = np.float32(_BINS / 4), np.float32(1)
    for x in range(strengths.size):
        dx, dy = row[x + 2] - row[x], below[x] - above[x]
        strengths[x] = np.sqrt(dx * dx + dy * dy)
        slope = min(abs(dx), abs(dy)) / (max(abs(dx), abs(dy)) + np.float32(1e-6))
        angle = quarter * slope * (np.float32(0.5) + np.float32(0.1738) * (one - slope))
        angle = quarter - angle if abs(dy) > abs(dx) else angle
        angle = quarter + quarter - angle if dx < 0 else angle
        angle = np.float32(_BINS) - angle if dy < 0 else angle
        directions[x] = min(angle, np.float32(_BINS - 1e-3))
