"""Adaptive block matching: how the inside of one region moved (Bouaynaya and Schonfeld, 2.3)."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array, bounds
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.motion.sad import match_blocks, match_together
from live.motion.subpixel import refine_vectors

SEARCH_RADIUS = 16  # pixels of the level matched
_LARGEST_SIDE = 112  # pixels; a larger region is matched on a shrunken frame, to bound the cost
_COARSE_SIDE = 12  # pixels that the region spans on the coarse level
_COARSE_RADIUS = 24  # pixels of the coarse level
_DISTANCE_COST = 0.1  # grey levels for each pixel away from the guess
_MOST_ELONGATION = 4  # a region's size is at least its longer side over this
_LARGEST_BLOCK = 16  # pixels; these three are the sides that `match_blocks` takes
_MIDDLE_BLOCK = 8
_SMALLEST_BLOCK = 4
_INLIER_PIXELS = 2.0  # vectors this close agree
_INLIER_SHARE = 0.05  # of the region's size, where that is more


def match_region(before: Picture, now: Picture, region: Array, guess: Array) -> Array:
    """Rows of `[x, y, side, dx, dy]`, in source pixels, for a polygon's seed blocks.

    The whole region is first found on a coarse level, round `guess`; each block then searches
    ±16 px round that.
    """
    box = bounds(region)
    side = max(math.sqrt(box[2] * box[3]), max(box[2:]) / _MOST_ELONGATION)
    level = before.level_for(2 * side / _LARGEST_SIDE)
    coarse = max(level, before.level_for(side / _COARSE_SIDE))
    blocks = seed_blocks(region, before, coarse)
    shift = np.round(guess / 2**coarse).astype(np.int64)
    if coarse > level:
        shift = match_together(
            before.levels[coarse][0], now.levels[coarse][0], blocks, shift[0], shift[1], _COARSE_RADIUS
        )
        blocks = seed_blocks(region, before, level)
    old, new = before.levels[level][0], now.levels[level][0]
    guesses = np.tile(shift * 2 ** (coarse - level), (len(blocks), 1))
    found = match_blocks(old, new, blocks, guesses, SEARCH_RADIUS, _DISTANCE_COST)
    vectors = refine_vectors(old, new, blocks, found)[:, :2]
    return np.hstack([blocks, vectors])[np.isfinite(found[:, 2])] * 2**level


def seed_blocks(region: Array, picture: Picture, level: int) -> Array:
    """Rows of `[x, y, side]`, in that level's pixels, for the blocks wholly inside a polygon."""
    points = region / 2**level
    height, width = picture.levels[level][0].shape
    xs, ys = points.T.tolist()
    left, top = max(math.ceil(min(xs)), 0), max(math.ceil(min(ys)), 0)
    columns, rows = min(math.floor(max(xs)), width) - left, min(math.floor(max(ys)), height) - top
    if min(columns, rows) < _SMALLEST_BLOCK:
        return np.empty((0, 3), np.int64)
    inside = np.zeros((rows, columns), np.uint8)
    cv2.fillPoly(inside, [np.rint(16 * (points - (left, top) - 0.5)).astype(np.int32)], (1,), shift=4)
    return _split(cv2.integral(inside), left, top)


@kernel
def _split(covered: Array, left: int, top: int) -> Array:
    """The quadtree: a block on the boundary is uncertain, and is split down to 4 px."""
    height, width = covered.shape[0] - 1, covered.shape[1] - 1
    start_x = width % _LARGEST_BLOCK // 2 - _LARGEST_BLOCK  # the grid is centred on the region
    start_y = height % _LARGEST_BLOCK // 2 - _LARGEST_BLOCK
    taken = np.zeros((height + _SMALLEST_BLOCK, width + _SMALLEST_BLOCK), np.bool_)
    blocks = np.empty((width * height // _SMALLEST_BLOCK**2 + 1, 3), np.int64)
    count = 0
    for side in (_LARGEST_BLOCK, _MIDDLE_BLOCK, _SMALLEST_BLOCK):
        for y in range(start_y % side, height - side + 1, side):
            for x in range(start_x % side, width - side + 1, side):
                area = (
                    covered[y + side, x + side] - covered[y, x + side] - covered[y + side, x] + covered[y, x]
                )
                if area == side * side and not taken[y, x]:
                    taken[y : y + side, x : x + side] = True
                    blocks[count, 0], blocks[count, 1], blocks[count, 2] = left + x, top + y, side
                    count += 1
    return blocks[:count]


def region_shift(vectors: Array) -> Array | None:
    return region_motion(vectors)[0] if len(vectors) else None


def region_motion(vectors: Array) -> tuple[Array, float]:
    """How far the ellipse fitted to the moved blocks is from that of the unmoved ones (equation 10).

    Blocks that disagree with most of the region matched something else, and are left out of both.
    Also gives the share of the area that agrees.
    """
    agreeing = vectors[_agreeing(vectors)]
    moved = agreeing[:, :3].copy()
    moved[:, :2] += agreeing[:, 3:]
    share = (agreeing[:, 2] @ agreeing[:, 2]) / (vectors[:, 2] @ vectors[:, 2])
    return fit_ellipse(moved)[:2] - fit_ellipse(agreeing[:, :3].copy())[:2], float(share)


@kernel
def fit_ellipse(blocks: Array) -> Array:
    """The `[cx, cy, semi_major, semi_minor, degrees]` with the same moments as `[x, y, side]` blocks."""
    mass = sx = sy = xx = xy = yy = 0.0
    for n in range(len(blocks)):
        side = blocks[n, 2]
        area, x, y = side * side, blocks[n, 0] + side / 2, blocks[n, 1] + side / 2
        mass, sx, sy = mass + area, sx + area * x, sy + area * y
        xx, xy, yy = xx + area * (x * x + area / 12), xy + area * x * y, yy + area * (y * y + area / 12)
    x, y = sx / mass, sy / mass
    xx, xy, yy = xx / mass - x * x, xy / mass - x * y, yy / mass - y * y
    gap = math.hypot(xx - yy, 2 * xy)
    major, minor = math.sqrt(2 * (xx + yy + gap)), math.sqrt(2 * max(xx + yy - gap, 0.0))
    return np.array([x, y, major, minor, math.degrees(math.atan2(2 * xy, xx - yy) / 2)])


@kernel
def _agreeing(vectors: Array) -> Array:
    """Which blocks moved as the largest share of the region's area did."""
    radius = max(_INLIER_PIXELS, _INLIER_SHARE * math.sqrt((vectors[:, 2] ** 2).sum()))
    near = np.empty((len(vectors), len(vectors)), np.bool_)
    support = np.zeros(len(vectors))
    for n in range(len(vectors)):
        for m in range(len(vectors)):
            near[n, m] = (vectors[n, 3] - vectors[m, 3]) ** 2 + (
                vectors[n, 4] - vectors[m, 4]
            ) ** 2 <= radius**2
            support[n] += near[n, m] * vectors[m, 2] ** 2
    return near[np.argmax(support)]
