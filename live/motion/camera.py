"""The camera's motion between two frames, from a grid of background blocks."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array, Box, identity
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.motion.blocks import BLOCK, LARGE, MIDDLE
from live.motion.sad import match_blocks, match_together
from live.motion.similarity import MATCH, fit_similarity
from live.motion.subpixel import refine_vectors

_GRID_BLOCKS = 110  # about this many cover the frame
_FEWEST_BLOCKS = 4
_INLIER_PIXELS = 0.5  # at the level that is matched
_SLIGHT_PIXELS = 0.3  # of the overview
_RESTING_COVER = 0.8  # of the blocks; if more agree, a resting camera needs no search
_CLEAR_WEIGHT = 0.6  # a block's texture over its residual; noise gives about half of this
_COARSE_LEVELS = 2  # above the overview
_LARGE_BLOCK_LEAST_SIDE = 120  # pixels of the overview's shorter side
_COARSE_RADIUS_DIVISOR = 10  # the coarse search covers the longer side over this, plus the margin
_COARSE_RADIUS_MARGIN = 2  # pixels
_FINE_RADIUS_MARGIN = 3  # pixels of the overview, past one coarse pixel
_GRID_MARGIN = 3  # pixels
_FREE_BLOCKS_DIVISOR = 8  # with under one block in this many off the targets, all are used
_DISTANCE_COST = 0.02  # grey levels for each pixel away from the guess
_MOST_WEIGHT = 2.0  # texture over residual
_MOST_TURN = 0.2  # radians and share of zoom together, a frame
_CLEAR_RADII = 2  # inlier radii within which a block agrees closely
_SUPPORT_RADII = 4  # and within which it agrees at all

_NO_BOXES = np.empty((0, 4))


class Fit(NamedTuple):
    warp: Array
    support: float = 0.0
    """The share of textured blocks that agree with it."""
    cover: float = 0.0
    """The share of all blocks that do."""
    clear: float = 0.0
    """The share of all blocks that do so closely, and with a match that noise would not give."""


def camera_motion(before: Picture, now: Picture, moving: Sequence[Box] = (), resting: bool = False) -> Fit:
    """The best similarity from `before` to `now`. Blocks on the `moving` boxes are left out.

    Blocks on other moving things are outvoted. With no support, it is only a rough shift.
    A camera that was `resting` is first looked for where it was, which saves the search.
    """
    if resting:
        fit = fit_background(before, now, identity(), 0, moving)
        if fit.cover > _RESTING_COVER and is_slight(fit.warp, now):
            return fit
    level = before.overview
    coarse = min(level + _COARSE_LEVELS, len(before.levels) - 1)
    old, new = before.levels[coarse][0], now.levels[coarse][0]
    radius = max(old.shape) // _COARSE_RADIUS_DIVISOR + _COARSE_RADIUS_MARGIN
    across, down = match_together(old, new, _background(old, coarse, MIDDLE, moving, identity()), radius)
    guess = np.array([[1.0, 0, across * 2**coarse], [0, 1, down * 2**coarse]])
    return fit_background(before, now, guess, 2 ** (coarse - level) + _FINE_RADIUS_MARGIN, moving)


def is_slight(warp: Array, picture: Picture) -> bool:
    """Whether no corner moves by more than a fraction of a pixel of the overview."""
    (a, b, x), (c, d, y) = warp.tolist()
    across = abs(x) + abs(a - 1) * picture.width + abs(b) * picture.height
    down = abs(y) + abs(c) * picture.width + abs(d - 1) * picture.height
    return bool(max(across, down) < _SLIGHT_PIXELS * 2**picture.overview)


def fit_background(
    before: Picture, now: Picture, guess: Array, radius: int, moving: Sequence[Box] = ()
) -> Fit:
    """Improves `guess`, by searching `radius` pixels of the overview round it."""
    level = before.overview
    old, new = before.levels[level][0], now.levels[level][0]
    side = LARGE if min(old.shape) >= _LARGE_BLOCK_LEAST_SIDE else MIDDLE
    blocks = _background(old, level, side, moving, guess)
    match_blocks(old, new, blocks, radius, _DISTANCE_COST)
    refine_vectors(old, new, blocks)
    aspect = float(now.pixel_aspect)  # a turn is a similarity only in square pixels
    matches = np.empty(len(blocks), MATCH)
    matches = matches[: _textured(blocks, aspect, matches)]
    if len(matches) < _FEWEST_BLOCKS:
        return Fit(guess)
    turn, shift = fit_similarity(matches, _INLIER_PIXELS)
    agreeing, clear = _count_agreeing(matches)
    if agreeing < _FEWEST_BLOCKS or abs(turn - 1) > _MOST_TURN:
        return Fit(guess)
    x, y = shift.real * 2**level, shift.imag * 2**level
    warp = np.array([[turn.real, -turn.imag / aspect, x / aspect], [turn.imag * aspect, turn.real, y]])
    return Fit(warp, agreeing / len(matches), agreeing / len(blocks), clear / len(blocks))


def _background(plane: Array, level: int, side: int, moving: Sequence[Box], guess: Array) -> Array:
    """The grid's blocks that are off the `moving` boxes, each with its guess."""
    grid = _grid(*plane.shape, side)
    blocks, warp = np.empty(len(grid), BLOCK), np.ascontiguousarray(guess, float)
    boxes = np.array(moving, float) if len(moving) else _NO_BOXES
    count = _place(grid, side, boxes, warp, 0.5**level, blocks)
    if count < len(grid) / _FREE_BLOCKS_DIVISOR:
        count = _place(grid, side, _NO_BOXES, warp, 0.5**level, blocks)
    return blocks[:count]


@lru_cache(maxsize=16)
def _grid(height: int, width: int, side: int) -> Array:
    spacing = max(side, math.sqrt(width * height / _GRID_BLOCKS))
    xs, ys = (
        np.linspace(_GRID_MARGIN, length - side - _GRID_MARGIN, max(int(length / spacing), 1))
        for length in (width, height)
    )
    return np.array([[x, y] for y in ys for x in xs], np.int64)


@kernel
def _place(grid: Array, side: int, boxes: Array, warp: Array, scale: float, blocks: Array) -> int:
    """`scale` takes `boxes` and `warp` from source pixels to those of the grid."""
    count = 0
    for n in range(len(grid)):
        x, y = grid[n, 0], grid[n, 1]
        for m in range(len(boxes)):
            across, down = x - scale * boxes[m, 0], y - scale * boxes[m, 1]
            if -side < across < scale * boxes[m, 2] and -side < down < scale * boxes[m, 3]:
                break
        else:
            block, middle_x, middle_y = blocks[count], x + side / 2, y + side / 2
            block.x, block.y, block.side = x, y, side
            block.dx = round(warp[0, 0] * middle_x + warp[0, 1] * middle_y + warp[0, 2] * scale - middle_x)
            block.dy = round(warp[1, 0] * middle_x + warp[1, 1] * middle_y + warp[1, 2] * scale - middle_y)
            count += 1
    return count


@kernel
def _textured(blocks: Array, aspect: float, matches: Array) -> int:
    """Makes a match, in square pixels, of each block that could be refined."""
    count = 0
    for block in blocks:
        if block.texture > 0:
            match, x, y = matches[count], block.x + block.side / 2, block.y + block.side / 2
            match.start = complex(aspect * x, y)
            match.end = complex(aspect * (x + block.dx), y + block.dy)
            # Precision grows with texture, but is capped: a few bold blocks on a walker must not decide.
            match.weight = min(block.texture / (block.residual + 1), _MOST_WEIGHT)
            count += 1
    return count


@kernel
def _count_agreeing(matches: Array) -> tuple[int, int]:
    """How many agree with the fit at all, and how many do so clearly."""
    agreeing = clear = 0
    for match in matches:
        agreeing += match.error < _SUPPORT_RADII * _INLIER_PIXELS
        clear += match.error < _CLEAR_RADII * _INLIER_PIXELS and match.weight > _CLEAR_WEIGHT
    return agreeing, clear
