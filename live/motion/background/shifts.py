"""Finds a piece of the reference that has shifted as one: all the changes round it follow from that."""

import math
from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel
from live.motion.background.marks import RESTLESS
from live.motion.background.patches import SMALLEST_BLOB, find_patches, within

# Shifts are in pixels, and a difference is the sum over luma and chroma.
ALIKE_DIFFERENCE = 24
_LEAST_SHIFT, _MOST_SHIFT = 3, 16
_SEEDS, _SEED_AREA, _POINTS = 3, 24, 47  # the largest patches propose a shift each, from this many pixels
_POINT_STRIDE = 18  # they are tried in a scattered order, so that a wrong shift soon shows
_MOST_RESTLESS_SHARE = 0.9
_MATCH_SHARE = 0.35  # of a pixel's change, which a shift may leave unexplained
_SHIFT_COST = 0.002  # of a pixel's change, so that plain paint gets the least shift that will do
_EXPLAINED_SHARE = 0.75  # of a patch
_LEAST_AREA, _LEAST_BODY_SHARE = 150, 0.5  # of the outline round the changes
_LEAST_ENDS = 1.2  # its changes, over the ground that it has newly covered; with what it uncovers, that is 2
_RIGID_SHARE, _MARKS_SHARE = (
    0.72,
    0.65,
)  # that must have moved: of its pixels, and of those that would show it
_OUTLINED_SHARE, _EDGE_PIXELS = 0.5, 4


def find_shifted(changed: Array, marks: Array, planes: Array, known: Array) -> tuple[Array, Array] | None:
    """A mask of where it stood, and its shift. `changed` is where the frame differs from what is `known`."""
    runs, starts = find_patches(changed)
    areas = np.add.reduceat(runs[:, 2] - runs[:, 1], starts[:-1])
    ends = np.array(list(pairwise(starts)))
    for seed in np.argsort(-areas)[: min(_SEEDS, np.count_nonzero(areas >= _SEED_AREA))]:
        patch = runs[slice(*ends[seed])]
        dx, dy = _best_shift(patch, areas[seed], marks, planes, known, np.empty((_POINTS, 2), np.int64))
        if math.hypot(dx, dy) < _LEAST_SHIFT or not _explains(patch, planes, known, dx, dy):
            continue
        patches = (runs[start:end] for start, end in ends[areas >= SMALLEST_BLOB])
        moved = [one for one in patches if _explains(one, planes, known, dx, dy)]
        if (stood := _rigid_thing(moved, planes, known, np.array([dx, dy]))) is not None:
            return stood, np.array([dx, dy])
    return None


def _rigid_thing(moved: list[Array], planes: Array, known: Array, shift: Array) -> Array | None:
    """Where it stood. The outline round the changes holds both that and where it is now."""
    runs, swept = np.concatenate(moved), np.zeros(planes.shape[1:], np.uint8)
    rim = np.concatenate([runs[:, [1, 0]], runs[:, [2, 0]] - (1, 0)]).astype(np.int32)
    cv2.fillConvexPoly(swept, cv2.convexHull(rim), (1,))
    stood = swept & crop(swept, shift, swept.shape[::-1])
    area, whole = cv2.countNonZero(stood), cv2.countNonZero(swept)
    changed = np.sum(runs[:, 2] - runs[:, 1])
    if area < max(_LEAST_AREA, _LEAST_BODY_SHARE * whole) or changed < _LEAST_ENDS * (whole - area):
        return None
    return stood if _has_moved_whole(stood, planes, known, shift) and _stands_out(stood, known) else None


def _has_moved_whole(stood: Array, planes: Array, known: Array, shift: Array) -> bool:
    """Ground between two things that move would look shifted too, except where it has a mark on it."""
    rows, across = np.nonzero(stood)
    was, ahead = known[:, rows, across], np.s_[:, rows + shift[1], across + shift[0]]
    has_come, would_show = _are_alike(planes[ahead], was), ~_are_alike(known[ahead], was)
    return bool(
        has_come.mean() > _RIGID_SHARE and has_come[would_show].sum() > _MARKS_SHARE * would_show.sum()
    )


def _stands_out(stood: Array, known: Array) -> bool:
    """Whether the reference has an edge along enough of its outline."""
    rim = cv2.findContours(stood, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0][0][:, 0]
    outward = rim - rim.mean(axis=0)
    reach = _EDGE_PIXELS * outward / np.abs(outward).max(axis=1, keepdims=True).clip(1)
    (x, y), (other_x, other_y) = (
        np.clip(rim + side * reach, 0, np.subtract(stood.shape[::-1], 1)).astype(int).T for side in (-1, 1)
    )
    return bool(np.mean(~_are_alike(known[:, y, x], known[:, other_y, other_x])) > _OUTLINED_SHARE)


def _are_alike(first: Array, second: Array) -> Array:
    return np.abs(first.astype(int) - second).sum(axis=0) < ALIKE_DIFFERENCE


def crop(image: Array, corner: Array, size: Sequence[int]) -> Array:
    """With zeros beyond the image."""
    back = np.array([[1.0, 0, -corner[0]], [0, 1, -corner[1]]])
    return cv2.warpAffine(image, back, size, flags=cv2.INTER_NEAREST)


@inner_kernel
def _difference(first: Array, j: int, i: int, second: Array, down: int, across: int) -> int:
    y, x, total = within(j + down, first.shape[1]), within(i + across, first.shape[2]), 0
    for channel in range(3):
        total += int(abs(np.int64(first[channel, j, i]) - np.int64(second[channel, y, x])))
    return total


@inner_kernel
def _unexplained(planes: Array, known: Array, j: int, i: int, dx: int, dy: int) -> float:
    """The share of a pixel's change. Either what is here has come from behind, or what was has gone ahead."""
    change, error = _difference(planes, j, i, known, 0, 0) + 1, _difference(planes, j, i, known, -dy, -dx)
    if 2 * _difference(known, j, i, known, -dy, -dx) > change:  # plain ground has always gone ahead
        error = min(error, _difference(known, j, i, planes, dy, dx))
    return min(error / change, 2 * _MATCH_SHARE)


@kernel
def _best_shift(
    patch: Array, area: int, marks: Array, planes: Array, known: Array, points: Array
) -> tuple[int, int]:
    count = seen = restless = 0
    for n in range(len(patch)):
        for i in range(patch[n, 1], patch[n, 2]):
            while count * area < (seen + 1) * len(points):
                points[count, 0], points[count, 1], count = patch[n, 0], i, count + 1
            seen, restless = seen + 1, restless + (marks[patch[n, 0], i] & RESTLESS > 0)
    if restless > _MOST_RESTLESS_SHARE * area:
        return 0, 0
    least, best = _MATCH_SHARE, (0, 0)
    for dy in range(-_MOST_SHIFT, _MOST_SHIFT + 1):
        for dx in range(-_MOST_SHIFT, _MOST_SHIFT + 1):
            total, n = 0.0, 0
            while n < count and total < 1 + least * n:
                k = n * _POINT_STRIDE % count
                total, n = total + _unexplained(planes, known, points[k, 0], points[k, 1], dx, dy), n + 1
            cost = total / count + _SHIFT_COST * (abs(dx) + abs(dy))
            if n == count and cost < least:
                least, best = cost, (dx, dy)
    return best


@kernel
def _explains(patch: Array, planes: Array, known: Array, dx: int, dy: int) -> bool:
    area = explained = 0
    for n in range(len(patch)):
        for i in range(patch[n, 1], patch[n, 2]):
            area += 1
            explained += _unexplained(planes, known, int(patch[n, 0]), i, dx, dy) < _MATCH_SHARE
    return explained > _EXPLAINED_SHARE * area
