"""Fits a guess at a model's shape to the picture, and judges whether the shape is there."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array, bounds, centre
from live.imaging.picture import Picture
from live.imaging.sampling import COLOUR_BINS, look_up
from live.tracking.boxes.colour import histograms
from live.tracking.outlines.model import POSE
from live.tracking.outlines.polygon import filled, normals, simple
from live.tracking.outlines.sampling.change import Change
from live.tracking.outlines.sampling.edge_search import edge_field
from live.tracking.outlines.sampling.fitting import deformed, fitted
from live.tracking.outlines.sampling.shape_space import ShapeSpace
from live.tracking.outlines.window import Window

# Pixels are the window's.
_WINDOW_SIDE = 96
_FIT_REACHES = (6.0, 4.0, 3.0)  # pixels, in turn
_DETAIL_REACH, _MISFIT_REACH = 2.0, 7.0  # pixels
_USUAL_MISFIT = 1.0  # pixels
_FALL_PIXELS = 1.5  # each side of the outline
_SPILL_DILATION = np.ones((7, 7), np.uint8)
_INSIDE_PRIOR, _TOTAL_PRIOR = 1e-4, 3e-4  # histogram mass
_CONCAVITY_FLOOR = 0.02  # so that a convex model asks for none
_ANGLE_SIGMA = 0.2  # radians

# Log odds that the shape is there: with none of these, and for a whole unit of each.
_BASE_LOG_ODDS = -11.7
_FALL_GAIN, _EDGE_GAIN = 12.5, 3.0
_CONCAVITY_GAIN, _RARITY_GAIN, _MISFIT_GAIN = 5.5, -5.0, -2.5
_MOVING_GAIN, _SPILL_GAIN = 2.5, -3.5


class Candidate(NamedTuple):
    space: ShapeSpace
    point: Array
    outline: Array
    score: float
    """The more, the likelier. After `examine` it is log odds."""


def examine(candidate: Candidate, picture: Picture, change: Change, usual_concavity: float) -> Candidate:
    """Nothing says what colour the thing is, so the fit and its colours are found in turn."""
    space, point = candidate.space, candidate.point
    box = bounds(space.curves(point))
    window = Window(picture, box, _WINDOW_SIDE)
    changed = change.around(centre(box), window.scale, window.shape)
    bins, curve = window.bins + COLOUR_BINS * (changed > 0.5), window.inward(space.curves(point))
    for reach in _FIT_REACHES:
        maps = _maps(window, bins, curve)
        point = fitted(space, point, window, maps, [reach])
        curve = window.inward(space.curves(point))
    outline = deformed(maps, curve, _DETAIL_REACH)
    misfit = math.sqrt(np.square(deformed(maps, curve, _MISFIT_REACH) - curve).sum(axis=1).mean())
    # Any post or blob fits a model's plainest shapes, so those count for less.
    telling = min((concavity(outline) + _CONCAVITY_FLOOR) / (usual_concavity + _CONCAVITY_FLOOR), 1)
    score = (
        _BASE_LOG_ODDS
        + _boundary_odds(maps[0], edge_field(window.colours, changed), outline, normals(curve))
        + _motion_odds(changed, filled(outline, window.shape))
        + _CONCAVITY_GAIN * telling
        + _RARITY_GAIN * math.sqrt(np.square(point[POSE:]).mean())
        + _MISFIT_GAIN * max(misfit - _USUAL_MISFIT, 0)
        - (point[3] / _ANGLE_SIGMA) ** 2 / 2
    )
    return Candidate(space, point, simple(window.outward(outline)), score)


def concavity(outline: Array) -> float:
    """The share of its convex hull that an outline leaves empty."""
    points = outline.astype(np.float32)
    return 1 - cv2.contourArea(points) / (cv2.contourArea(cv2.convexHull(points)) + 1e-9)


def _maps(window: Window, bins: Array, curve: Array) -> Array:
    inside = filled(curve, window.shape).astype(float)
    counts = histograms(bins, inside * window.seen, (1 - inside) * window.seen, 2 * COLOUR_BINS)
    likeness = ((counts[0] + _INSIDE_PRIOR) / (counts[0] + counts[1] + _TOTAL_PRIOR)).take(bins)
    return window.maps(cv2.GaussianBlur(likeness * window.seen, (3, 3), 0))


def _boundary_odds(likeness: Array, edges: Array, outline: Array, lines: Array) -> float:
    """The inside's colours should end at the outline, and edges run along it."""
    inner, outer = (look_up(likeness, outline + side * _FALL_PIXELS * lines) for side in (-1, 1))
    twice = (lines @ (1, 1j)) ** 2
    along = look_up(edges[0], outline) * twice.real + look_up(edges[1], outline) * twice.imag
    return float(_FALL_GAIN * (inner - outer).mean() + _EDGE_GAIN * along.mean())


def _motion_odds(changed: Array, inside: Array) -> float:
    """It should be all of what moves there, rather than a part of something larger. A still one gets 0."""
    moving, size = (changed > 0.5).astype(np.uint8), cv2.countNonZero(inside) + 1
    shared = cv2.countNonZero(moving & inside)
    spill = cv2.countNonZero(cv2.subtract(moving, cv2.dilate(inside, _SPILL_DILATION))) / size
    agreement = shared / (size + cv2.countNonZero(moving) - shared)
    return _MOVING_GAIN * agreement + _SPILL_GAIN * min(spill * shared / size, 1)
