"""Searches for blocks by the sum of absolute differences (SAD)."""

import math
from functools import lru_cache

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.blocks import LARGE
from live.motion.intrinsics import RUN, sad_each, sad_run

_SHARED_DISTANCE_COST = 0.02  # for each block and each pixel away from the guess; settles ties
_NOISE_SAD = 4  # grey levels a pixel; keeps a flat block's vote small
_SHORTEST_RUN = 6  # positions; fewer are quicker one at a time
_NO_VOTES = np.empty((0, 0))


def match_blocks(before: Array, now: Array, blocks: Array, radius: int, pull: float) -> None:
    """Searches exhaustively within `radius` of each block's guess, and sets its `dx`, `dy` and `sad`.

    `pull` is a cost, in grey levels a pixel, for each pixel away from the guess, which settles ties
    on flat blocks. A block whose whole window is outside the frame keeps its guess.
    """
    _search(before, now, blocks, radius, pull, _empty_surface(radius), _NO_VOTES)


def match_together(before: Array, now: Array, blocks: Array, radius: int) -> tuple[int, int]:
    """The one step `(across, down)` from their guesses that suits all the blocks best.

    A block's cost is capped at its mean over the window, which is also what it pays outside the
    frame, so a few blocks that moved otherwise cannot outvote the rest.
    """
    votes = _distances(radius) * (-_SHARED_DISTANCE_COST * len(blocks))
    _search(before, now, blocks, radius, 0.0, _empty_surface(radius), votes)
    down, across = divmod(int(votes.argmax()), len(votes))
    return across - radius, down - radius


@lru_cache(maxsize=16)
def _distances(radius: int) -> Array:
    steps = np.abs(np.arange(-radius, radius + 1.0))
    return steps + steps[:, None]


def _empty_surface(radius: int) -> Array:
    return np.empty((2 * radius + 1, 2 * radius + RUN), np.uint16)  # a row's last run may pass its end


@kernel
def _search(
    before: Array, now: Array, blocks: Array, radius: int, pull: float, surface: Array, votes: Array
) -> None:
    """Fills `surface` with each block's SADs in turn, and adds to `votes` or, with none, takes the best.

    As two kernels, it takes half as long again to compile.
    """
    height, width = now.shape
    for block in blocks:
        side, area, source = block.side, block.side * block.side, (before, block.x, block.y)
        x, y = block.x + int(block.dx), block.y + int(block.dy)
        left, top = max(-radius, -x), max(-radius, -y)  # as much of the window as is inside the frame
        columns, rows = min(radius, width - side - x) - left + 1, min(radius, height - side - y) - top + 1
        # A run may read on into the next row, but not past the plane's end.
        room, done = (height - (y + top + rows + side - 2)) * width - (x + left + side), 0
        while side != LARGE and columns - done >= _SHORTEST_RUN and done + RUN < room:
            sad_run(side, rows, (source, (now, x + left + done, y + top), (surface, done, 0)))
            done += RUN
        for j in range(rows):
            sad_each(side, columns - done, (source, (now, x + left + done, y + top + j), (surface, done, j)))

        if len(votes):
            total = 0
            for j in range(rows):
                for i in range(columns):
                    total += surface[j, i]
            typical = total / (rows * columns)
            for j in range(rows):
                for i in range(columns):
                    gain = (typical - surface[j, i]) / (typical + _NOISE_SAD * area)
                    column = np.uintp(radius + left + i)  # one that may count from the end does not vectorise
                    votes[radius + top + j, column] += gain * gain * area if gain > 0 else 0.0
            continue

        least, sad, across, down = 1 << 30, math.inf, 0, 0
        if left <= 0 < left + columns and top <= 0 < top + rows:
            least = surface[-top, -left] + 1  # the guess is a bound that rules out most rows whole
        for j in range(rows):
            lowest = surface[j, 0]
            for i in range(columns):
                lowest = surface[j, i] if surface[j, i] < lowest else lowest
            if lowest + int(pull * area * abs(top + j)) < least:
                for i in range(columns):
                    cost = surface[j, i] + int(pull * area * (abs(left + i) + abs(top + j)))
                    if cost < least:
                        least, sad, across, down = cost, surface[j, i], left + i, top + j
        block.dx, block.dy, block.sad = block.dx + across, block.dy + down, sad
