"""The camera's motion between two frames, from a grid of background blocks."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array, Box, identity, similarity, stretched
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.motion.sad import match_blocks, match_together
from live.motion.subpixel import refine_vectors

_GRID_BLOCKS = 110  # about this many cover the frame
_FEWEST_BLOCKS = 4
_INLIER_PIXELS = 0.5  # at the level that is matched
_SLIGHT_PIXELS = 0.3  # of the overview
_RESTING_COVER = 0.8  # of the blocks; if more agree, a resting camera needs no search
_CLEAR_WEIGHT = 0.6  # a block's texture over its residual; noise gives about half of this
_COARSE_LEVELS = 2  # above the overview
_SMALL_BLOCK = 8  # pixels
_LARGE_BLOCK = 16  # pixels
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
_RANSAC_TRIALS = 60
_FIRST_POINT_STRIDE = 37  # primes, which scatter the pairs
_SECOND_POINT_STRIDE = 11
_REWEIGHT_ITERATIONS = 6
_ERROR_SCALE_FACTOR = 2.5  # times the error a third of the way up the ranking
_LEAST_ERROR_SCALE = 0.1  # inlier radii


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
    shift = match_together(old, new, _background(before, coarse, _SMALL_BLOCK, moving), 0, 0, radius)
    guess = identity()
    guess[:, 2] = shift * 2**coarse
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
    blocks = _background(
        before, level, _LARGE_BLOCK if min(old.shape) >= _LARGE_BLOCK_LEAST_SIDE else _SMALL_BLOCK, moving
    )
    middles = blocks[:, :2] + blocks[:, 2:] / 2
    guesses = np.round(middles @ guess[:, :2].T + guess[:, 2] / 2**level - middles).astype(np.int64)
    vectors = refine_vectors(
        old, new, blocks, match_blocks(old, new, blocks, guesses, radius, _DISTANCE_COST)
    )
    usable = vectors[:, 2] > 0
    if usable.sum() < _FEWEST_BLOCKS:
        return Fit(guess)
    aspect = now.pixel_aspect  # a turn is a similarity only in square pixels
    start = (aspect * middles[:, 0] + 1j * middles[:, 1])[usable]
    dx, dy, texture, residual = vectors[usable].T
    # Precision grows with texture, but is capped: a few bold blocks on a walker must not decide.
    weights = np.minimum(texture / (residual + 1), _MOST_WEIGHT)
    end = start + aspect * dx + 1j * dy
    turn, shift, support = fit_similarity(start, end, weights, _INLIER_PIXELS)
    if support * len(start) < _FEWEST_BLOCKS or abs(turn - 1) > _MOST_TURN:
        return Fit(guess)
    warp = stretched(similarity(turn, shift * 2**level), 1 / aspect)
    clear = (np.abs(turn * start + shift - end) < _CLEAR_RADII * _INLIER_PIXELS) & (weights > _CLEAR_WEIGHT)
    return Fit(warp, support, support * len(start) / len(blocks), np.count_nonzero(clear) / len(blocks))


def _background(picture: Picture, level: int, side: int, moving: Sequence[Box]) -> Array:
    blocks = _grid(*picture.levels[level][0].shape, side)
    if not len(moving):
        return blocks
    free = _uncovered(blocks, np.array(moving, float) / 2**level)
    return free if len(free) >= len(blocks) / _FREE_BLOCKS_DIVISOR else blocks


@lru_cache(maxsize=16)
def _grid(height: int, width: int, side: int) -> Array:
    spacing = max(side, math.sqrt(width * height / _GRID_BLOCKS))
    xs, ys = (
        np.linspace(_GRID_MARGIN, length - side - _GRID_MARGIN, max(int(length / spacing), 1))
        for length in (width, height)
    )
    return np.array([[x, y, side] for y in ys for x in xs], np.int64)


@kernel
def _uncovered(blocks: Array, boxes: Array) -> Array:
    free = np.ones(len(blocks), np.bool_)
    for n in range(len(blocks)):
        x, y, side = blocks[n, 0], blocks[n, 1], blocks[n, 2]
        for m in range(len(boxes)):
            left, top, width, height = boxes[m, 0], boxes[m, 1], boxes[m, 2], boxes[m, 3]
            free[n] &= not (left - side < x < left + width and top - side < y < top + height)
    return blocks[free]


@kernel
def fit_similarity(
    start: Array, end: Array, weights: Array, inlier_radius: float
) -> tuple[complex, complex, float]:
    """Fits `end = turn * start + shift` on complex points: sample consensus, then reweighting.

    Also returns the share of points that agree with the fit.
    """
    count = len(start)
    turn, shift, best = 1 + 0j, 0j, -1.0
    for trial in range(_RANSAC_TRIALS):  # pairs in a fixed order, so that the result repeats
        a = trial * _FIRST_POINT_STRIDE % count
        b = (a + count // 3 + trial * _SECOND_POINT_STRIDE % (count // 3 + 1)) % count
        trial_turn = (end[b] - end[a]) / (start[b] - start[a]) if a != b else 1 + 0j
        trial_shift = end[a] - trial_turn * start[a]
        score = 0.0
        for n in range(count):
            error = trial_turn * start[n] + trial_shift - end[n]
            score += math.sqrt(weights[n]) / (1 + (error.real**2 + error.imag**2) / inlier_radius**2)
        if score > best:
            turn, shift, best = trial_turn, trial_shift, score
    for _ in range(_REWEIGHT_ITERATIONS):
        errors = np.abs(turn * start + shift - end)
        scale = max(_ERROR_SCALE_FACTOR * np.sort(errors)[count // 3], _LEAST_ERROR_SCALE * inlier_radius)
        robust_weights = weights / (1 + (errors / scale) ** 2) ** 2
        middle, moved = (
            (robust_weights * start).sum() / robust_weights.sum(),
            (robust_weights * end).sum() / robust_weights.sum(),
        )
        spread = (robust_weights * np.abs(start - middle) ** 2).sum()
        turn = ((robust_weights * (end - moved) * np.conj(start - middle)).sum() + 1e-6) / (spread + 1e-6)
        shift = moved - turn * middle
    return turn, shift, (np.abs(turn * start + shift - end) < _SUPPORT_RADII * inlier_radius).mean()
