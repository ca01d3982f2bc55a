"""Fits a model's shape to the boundary that normal lines find."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from live.imaging.geometry import Array, ellipse_points
from live.tracking.outlines.sampling.shape_space import ShapeSpace
from live.tracking.outlines.snake import deform
from live.tracking.outlines.window import Window


def deformed(maps: Array, curve: Array, reach: float) -> Array:
    return deform(maps, curve, np.full(len(curve), float(reach)))[0]


def fitted(space: ShapeSpace, point: Array, window: Window, maps: Array, reaches: Iterable[float]) -> Array:
    """Lines of each reach in turn, in window pixels, move `point` to a better one."""
    for reach in reaches:
        curve = window.inward(space.curves(point))
        point = space.toward(point, window.outward(deformed(maps, curve, reach)))
    return point


@cache
def warm_up_fitting() -> None:
    """For a method that fits only under a model, as methods are warmed up without one."""
    deformed(np.zeros((2, 16, 16), np.float32), ellipse_points([8, 8, 4, 4, 0]), 1)
