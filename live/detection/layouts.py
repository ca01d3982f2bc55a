"""The kinds of network: how each wants its picture, and what its outputs mean."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array, Pair

Size = tuple[int, int]

_STRIDES = (8, 16, 32, 64)
_BINS = 8  # in which NanoDet gives the distance to each side of a box
_FURTHEST_CELLS = 8  # from its own, at which YOLOX puts a box's middle


class Candidates(NamedTuple):
    scores: Array
    """A row for each, with a column for each class."""
    corners: Callable[[Array], Array]
    """The left, top, right and bottom of those with these indices. Few are worth working out."""


class Layout(NamedTuple):
    read: Callable[[Sequence[Array], Size, int], Candidates | None]
    """From the outputs, the input's size and the number of named classes. None if they are not its own."""
    mean: Sequence[float] = (0, 0, 0)
    deviation: Sequence[float] = (1, 1, 1)
    is_rgb: bool = False
    scale: Sequence[Pair] = ((0, 0), (1, 1))
    """Some of its scores, each with the YOLOX score that is as often right."""


@cache
def _cells(size: Size, count: int) -> Array | None:
    """Rows of `[x, y, stride]` for the corners of a pyramid's cells, if there is one with that many."""
    levels = []
    for stride in _STRIDES:
        down, across = np.mgrid[: size[1] : stride, : size[0] : stride].reshape(2, -1)
        levels.append(np.column_stack([across, down, np.full(len(down), stride)]))
        if sum(map(len, levels)) == count:
            return np.vstack(levels)
    return None


def _around(middles: Array, sizes: Array) -> Array:
    return np.hstack([middles - sizes / 2, middles + sizes / 2])


def _are_shares(values: Array) -> bool:
    return bool(values.size and values.min() >= 0 and values.max() <= 1)


def _yolox(outputs: Sequence[Array], size: Size, _: int) -> Candidates | None:
    """A row for each cell: the box in strides, whether it holds anything, and the classes."""
    rows = outputs[0]
    if len(outputs) > 1 or (cells := _cells(size, len(rows))) is None or not _are_shares(rows[:, 5:]):
        return None
    if np.abs(rows[:, :2]).mean() > _FURTHEST_CELLS:
        return None

    def corners(chosen: Array) -> Array:
        box, corner, stride = rows[chosen], cells[chosen, :2], cells[chosen, 2:]
        return _around(corner + stride * box[:, :2], stride * np.exp(box[:, 2:4]))

    return Candidates(rows[:, 4:5] * rows[:, 5:], corners)


def _nanodet(outputs: Sequence[Array], size: Size, _: int) -> Candidates | None:
    """The classes and the sides of each cell: in two outputs a level or, from NanoDet-Plus, all in one."""
    if is_plus := len(outputs) == 1:
        scores, sides = np.hsplit(outputs[0], [-4 * _BINS])
    else:
        finest_first = sorted(outputs, key=len, reverse=True)
        of_classes = [one for one in finest_first if _are_shares(one)]
        of_sides = [one for one in finest_first if not _are_shares(one) and one.shape[1] == 4 * _BINS]
        if len({one.shape[1] for one in of_classes}) != 1 or [*map(len, of_classes)] != [*map(len, of_sides)]:
            return None
        scores, sides = np.vstack(of_classes), np.vstack(of_sides)
    if (cells := _cells(size, len(scores))) is None or not _are_shares(scores) or sides.min() >= 0:
        return None

    def corners(chosen: Array) -> Array:
        odds, stride = np.exp(sides[chosen].reshape(-1, 4, _BINS).astype(float)), cells[chosen, 2:]
        reach = stride * (odds @ np.arange(_BINS)) / odds.sum(axis=2)
        middle = cells[chosen, :2] + (0 if is_plus else stride / 2)
        return np.hstack([middle - reach[:, :2], middle + reach[:, 2:]])

    return Candidates(scores, corners)


def _ultralytics(outputs: Sequence[Array], size: Size, classes: int) -> Candidates | None:
    """A column for each cell, with the box in pixels. Or, exported end to end, a row for each thing."""
    table = outputs[0]
    if len(outputs) > 1:
        return None
    if _cells(size, table.shape[1]) is not None and _are_shares(table[4:]):
        return Candidates(table[4:].T, lambda chosen: _around(table[:2, chosen].T, table[2:4, chosen].T))
    if classes and table.shape[1] == 6 and _are_shares(table[:, 4]):
        return Candidates(table[:, 4:5] * (table[:, 5:] == np.arange(classes)), lambda some: table[some, :4])
    return None


LAYOUTS = (
    Layout(_yolox),
    Layout(
        _nanodet,
        mean=(103.53, 116.28, 123.675),
        deviation=(57.375, 57.12, 58.395),
        scale=((0, 0), (0.25, 0.1), (0.37, 0.27), (0.47, 0.53), (0.6, 0.76), (1, 1)),
    ),
    Layout(_ultralytics, deviation=(255, 255, 255), is_rgb=True),
)
