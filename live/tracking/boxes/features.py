"""Histograms of oriented gradients, in cells of 4×4 pixels."""

import math

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel

CELL = 4
_BINS = 12  # signed directions; opposite pairs also make half as many unsigned ones
GRADIENT_CHANNELS = _BINS + _BINS // 2
_ENERGY_FLOOR = 60  # squared grey levels; keeps noise from becoming shape
_MAX_VOTE = 0.25  # share of a block's norm
# The first row of each kind in the voting's room: for a band's four rows, for each direction, and one each.
_STRENGTHS, _DIRECTIONS, _CARRIED = 0, CELL, 2 * CELL
_POOLED, _COUNTED = _CARRIED + _BINS, _CARRIED + _BINS + 1


def patch_shape(rows: int, columns: int) -> tuple[int, int]:
    """The pixels that so many cells need. The side borders are wider, to add up to a cell."""
    return rows * CELL + 2, (columns + 1) * CELL


def gradient_features(patches: Array, columns: int) -> Array:
    """`[channel, row, column]`, from float patches that lie side by side, each `columns` cells wide.

    One column of no meaning parts each patch's cells from the next's.

    As in Felzenszwalb's features, a cell is normalised by each of the four 2×2 blocks that hold it,
    and clipped, so that they describe shape whatever the contrast.
    """
    rows, cells = len(patches) // CELL, patches.shape[1] // CELL - 1
    features = np.empty((GRADIENT_CHANNELS, rows * cells), np.float32)
    lines = np.zeros((_COUNTED + 1, patches.shape[1]), np.float32)
    _vote(patches, columns, lines, features)
    _normalise(features, rows, columns, np.zeros((5, rows * cells), np.float32))
    return features.reshape(-1, rows, cells)


@kernel
def _vote(patches: Array, columns: int, lines: Array, votes: Array) -> None:
    """Shares each gradient's strength between its two nearest directions and four nearest cells.

    It takes the four rows between two cells' middles at a time. Every direction is tried at every pixel,
    which vectorises where a scatter would not. `lines` is room for `_STRENGTHS` to `_COUNTED`.
    """
    height, width = patches.shape[0] - 2, patches.shape[1] - CELL
    cells, zero = width // CELL, np.float32(0)
    for start in range(0, width, (columns + 1) * CELL):
        for x in range(columns * CELL):
            lines[_COUNTED, start + x] = 1
    for band in range(height // CELL + 1):
        for row in range(CELL):
            y = band * CELL + row - 2
            inside = np.float32(0 <= y < height)
            y = y if inside else 0
            for x in range(width):
                dx = patches[y + 1, x + 3] - patches[y + 1, x + 1]
                dy = patches[y + 2, x + 2] - patches[y, x + 2]
                lines[_STRENGTHS + row, x] = math.sqrt(dx * dx + dy * dy) * lines[_COUNTED, x] * inside
                lines[_DIRECTIONS + row, x] = _direction(dx, dy)
        for k in range(_BINS):
            # Direction 0 is also the last, so it is measured from its opposite.
            peak = np.float32(k if k else _BINS / 2)
            base, slope = np.float32(1 if k else 1 - _BINS / 2), np.float32(-1 if k else 1)
            for x in range(width):
                whole = lower = zero
                for row in range(CELL):
                    share = base + slope * abs(lines[_DIRECTIONS + row, x] - peak)
                    vote = lines[_STRENGTHS + row, x] * (share if share > zero else zero)
                    whole, lower = whole + vote, lower + vote * np.float32((row + 0.5) / CELL)
                lines[_POOLED, x + 2] = lines[_CARRIED + k, x] + whole - lower
                lines[_CARRIED + k, x] = lower
            first = np.uint32((band - 1) * cells)
            for i in range(cells if band else 0):
                total = zero
                for x in range(CELL):
                    share = np.float32((x + 0.5) / CELL)
                    left, right = lines[_POOLED, CELL * i + x], lines[_POOLED, CELL * i + CELL + x]
                    total += right + share * (left - right)
                votes[k, first + i] = total


@inner_kernel
def _direction(dx: np.float32, dy: np.float32) -> np.float32:
    """In bins, from a polynomial arctangent that vectorises and is good to 0.3°."""
    quarter, steep = np.float32(_BINS / 4), abs(dy) > abs(dx)
    slope = abs(dx if steep else dy) / (abs(dy if steep else dx) + np.float32(1e-6))
    angle = quarter * slope * (np.float32(0.5) + np.float32(0.1738) * (np.float32(1) - slope))
    angle = quarter - angle if steep else angle
    angle = quarter + quarter - angle if dx < np.float32(0) else angle
    return np.float32(_BINS) - angle if dy < np.float32(0) else angle


@kernel
def _normalise(features: Array, rows: int, columns: int, maps: Array) -> None:
    """`maps` is room for the gains at each cell's four corners, and then its energy."""
    count, clip = features.shape[1], np.float32(_MAX_VOTE)
    cells = count // rows
    for k in range(_BINS // 2):
        for n in range(count):
            unsigned = features[k, n] + features[k + _BINS // 2, n]
            features[_BINS + k, n] = unsigned
            maps[4, n] += unsigned * unsigned
    for j in range(rows):
        above, below = (j - 1 if j else j) * cells, (j + 1 if j < rows - 1 else j) * cells
        for start in range(0, cells, columns + 1):
            for side in range(2):
                here, there = j * cells + start, (below if side else above) + start
                pair = maps[4, here] + maps[4, there]
                gain = np.float32(1) / math.sqrt(pair + pair + np.float32(_ENERGY_FLOOR))
                for i in range(columns):
                    maps[2 * side, here + i], last = gain, pair
                    if i < columns - 1:
                        pair = maps[4, here + i + 1] + maps[4, there + i + 1]
                    gain = np.float32(1) / math.sqrt(last + pair + np.float32(_ENERGY_FLOOR))
                    maps[2 * side + 1, here + i] = gain
    for k in range(GRADIENT_CHANNELS):
        for n in range(count):
            total = np.float32(0)
            for corner in range(4):
                vote = features[k, n] * maps[corner, n]
                total += vote if vote < clip else clip
            features[k, n] = total * np.float32(0.5)
