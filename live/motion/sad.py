"""Searches for blocks by the sum of absolute differences (SAD)."""

import math
from typing import Any

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel
from live.motion.blocks import LARGE
from live.motion.intrinsics import RUN, sad_each, sad_run

_SHARED_DISTANCE_COST = 0.02  # for each block and each pixel away from the guess; settles ties
_NOISE_SAD = 4  # grey levels a pixel; keeps a flat block's vote small
_SHORTEST_RUN = 6  # positions; fewer are quicker one at a time


def match_blocks(before: Array, now: Array, blocks: Array, radius: int, pull: float) -> None:
    """Searches exhaustively within `radius` of each block's guess, and sets its `dx`, `dy` and `sad`.

    `pull` is a cost, in grey levels a pixel, for each pixel away from the guess, which settles ties
    on flat blocks. A block whose whole window is outside the frame keeps its guess.
    """
    _match_each(before, now, blocks, radius, pull, _empty_surface(radius))


def match_together(before: Array, now: Array, blocks: Array, radius: int) -> tuple[int, int]:
    """The one step `(across, down)` from their guesses that suits all the blocks best.

    A block's cost is capped at its mean over the window, which is also what it pays outside the
    frame, so a few blocks that moved otherwise cannot outvote the rest.
    """
    span = 2 * radius + 1
    return _vote(before, now, blocks, radius, _empty_surface(radius), np.zeros((span, span)))


def _empty_surface(radius: int) -> Array:
    return np.empty((2 * radius + 1, 2 * radius + RUN), np.uint16)  # a row's last run may pass its end


@inner_kernel
def _search(before: Array, now: Array, block: Any, radius: int, surface: Array) -> tuple[int, int, int, int]:
    """Fills `surface` with the SADs in as much of the block's window as is inside the frame.

    Returns the step from the guess to the first of them, and their columns and rows.
    """
    (height, width), side, source = now.shape, block.side, (before, block.x, block.y)
    aim_x, aim_y = block.x + int(block.dx), block.y + int(block.dy)
    left, top = max(aim_x - radius, 0), max(aim_y - radius, 0)
    columns = min(aim_x + radius, width - side) - left + 1
    rows = min(aim_y + radius, height - side) - top + 1
    # A run may read on into the next row, but not past the plane's end.
    room, done = (height - (top + rows + side - 2)) * width - left - side, 0
    while side != LARGE and columns - done >= _SHORTEST_RUN and done + RUN < room:
        sad_run(side, rows, (source, (now, left + done, top), (surface, done, 0)))
        done += RUN
    for j in range(rows):
        sad_each(side, columns - done, (source, (now, left + done, top + j), (surface, done, j)))
    return left - aim_x, top - aim_y, columns, rows


@kernel
def _match_each(before: Array, now: Array, blocks: Array, radius: int, pull: float, surface: Array) -> None:
    for block in blocks:
        left, top, columns, rows = _search(before, now, block, radius, surface)
        distance_cost = pull * block.side * block.side
        least, sad, across, down = 1 << 30, math.inf, 0, 0
        if left <= 0 < left + columns and top <= 0 < top + rows:
            least = surface[-top, -left] + 1  # the guess is a bound that rules out most rows whole
        for j in range(rows):
            lowest = surface[j, 0]
            for i in range(columns):
                lowest = surface[j, i] if surface[j, i] < lowest else lowest
            if lowest + int(distance_cost * abs(top + j)) >= least:
                continue
            for i in range(columns):
                cost = surface[j, i] + int(distance_cost * (abs(left + i) + abs(top + j)))
                if cost < least:
                    least, sad, across, down = cost, surface[j, i], left + i, top + j
        block.dx, block.dy, block.sad = block.dx + across, block.dy + down, sad


@kernel
def _vote(
    before: Array, now: Array, blocks: Array, radius: int, surface: Array, votes: Array
) -> tuple[int, int]:
    for block in blocks:
        left, top, columns, rows = _search(before, now, block, radius, surface)
        area, total = block.side * block.side, 0
        for j in range(rows):
            for i in range(columns):
                total += surface[j, i]
        typical = total / (rows * columns)
        for j in range(rows):
            for i in range(columns):
                gain = (typical - surface[j, i]) / (typical + _NOISE_SAD * area)
                column = np.uintp(radius + left + i)  # one that may count from the end does not vectorise
                votes[radius + top + j, column] += gain * gain * area if gain > 0 else 0.0
    most, across, down = -math.inf, 0, 0
    for j in range(len(votes)):
        for i in range(len(votes)):
            vote = votes[j, i] - _SHARED_DISTANCE_COST * (abs(i - radius) + abs(j - radius)) * len(blocks)
            if vote > most:
                most, across, down = vote, i - radius, j - radius
    return across, down
