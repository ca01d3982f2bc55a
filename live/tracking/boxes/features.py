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
    votes = np.empty((_BINS, rows * cells), np.float32)
    features = np.empty((GRADIENT_CHANNELS, rows * cells), np.float32)
    _vote(patches, columns, votes)
    _normalise(votes, rows, columns, features)
    return features.reshape(-1, rows, cells)


@kernel
def _vote(patches: Array, columns: int, votes: Array) -> None:
    """Shares each gradient's strength between its two nearest directions and four nearest cells.

    It takes the four rows between two cells' middles at a time. Every direction is tried at every pixel,
    which vectorises where a scatter would not. No loop reads one row of an array and writes another,
    since the compiler could not tell that they do not overlap.
    """
    height, width = patches.shape[0] - 2, patches.shape[1] - CELL
    cells, zero = width // CELL, np.float32(0)
    strengths, directions = np.zeros((CELL, width), np.float32), np.zeros((CELL, width), np.float32)
    counted, carried = np.zeros((2, width), np.float32), np.zeros((_BINS, width), np.float32)
    # Each direction's line, end to end; and what each run of four pixels gives the cell after, and before.
    pooled = np.zeros((1, _BINS * (width + CELL)), np.float32)
    after = np.zeros((1, _BINS * (cells + 1)), np.float32)
    before = np.zeros((1, _BINS * (cells + 1)), np.float32)
    for start in range(0, width, (columns + 1) * CELL):  # row 0 stays empty, for the lines of the border
        for x in range(columns * CELL):
            counted[1, np.uint32(start) + x] = 1
    for line in range(height + CELL):
        inside, row = np.uint8(2 <= line < height + 2), line % CELL
        y = line - 2 if inside else 0
        for x in range(width):
            dx, dy = patches[y + 1, x + 3] - patches[y + 1, x + 1], patches[y + 2, x + 2] - patches[y, x + 2]
            strengths[row, x] = math.sqrt(dx * dx + dy * dy) * counted[inside, x]
            directions[row, x] = _direction(dx, dy)
        if row < CELL - 1:
            continue
        for k in range(_BINS):
            # Direction 0 is also the last, so it is measured from its opposite.
            peak = np.float32(k if k else _BINS / 2)
            base, slope = np.float32(1 if k else 1 - _BINS / 2), np.float32(-1 if k else 1)
            first = np.uint32(k * (width + CELL) + 2)
            for x in range(width):
                whole = lower = zero
                for n in range(CELL):
                    share = base + slope * abs(directions[n, x] - peak)
                    vote = strengths[n, x] * (share if share > zero else zero)
                    whole, lower = whole + vote, lower + vote * np.float32((n + 0.5) / CELL)
                pooled[0, first + x], carried[k, x] = carried[k, x] + whole - lower, lower
        for i in range(after.shape[1]):
            whole = right = zero
            for n in range(CELL):
                vote = pooled[0, CELL * i + n]
                whole, right = whole + vote, right + vote * np.float32((n + 0.5) / CELL)
            after[0, i], before[0, i] = right, whole - right
        for k in range(votes.shape[0] if line > CELL else 0):
            first, run = np.uint32((line // CELL - 1) * cells), np.uint32(k * (cells + 1))
            for i in range(cells):
                votes[k, first + i] = after[0, run + i] + before[0, run + i + 1]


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
def _normalise(votes: Array, rows: int, columns: int, features: Array) -> None:
    count, clip, half = votes.shape[1], np.float32(_MAX_VOTE), votes.shape[0] // 2
    cells, energy, gains = count // rows, np.zeros((1, count), np.float32), np.zeros((4, count), np.float32)
    for k in range(half):
        for n in range(count):
            energy[0, n] += (votes[k, n] + votes[k + half, n]) * (votes[k, n] + votes[k + half, n])
    for line in range(2 * rows):  # a row's upper corners, then its lower ones
        j, side = line // 2, line % 2
        other = min(max(j - 1 + 2 * side, 0), rows - 1)
        for start in range(0, cells, columns + 1):
            here, there = np.uint32(j * cells + start), np.uint32(other * cells + start)
            pair = energy[0, here] + energy[0, there]
            gain = np.float32(1) / math.sqrt(pair + pair + np.float32(_ENERGY_FLOOR))
            for i in range(columns):
                gains[2 * side, here + i], last = gain, pair
                if i < columns - 1:
                    pair = energy[0, here + i + 1] + energy[0, there + i + 1]
                gain = np.float32(1) / math.sqrt(last + pair + np.float32(_ENERGY_FLOOR))
                gains[2 * side + 1, here + i] = gain
    for k in range(features.shape[0]):
        unsigned, opposite = np.float32(k >= _BINS), k % half + half
        for n in range(count):
            vote, total = votes[k % _BINS, n] + unsigned * votes[opposite, n], np.float32(0)
            for corner in range(4):
                share = vote * gains[corner, n]
                total += share if share < clip else clip
            features[k, n] = total * np.float32(0.5)
