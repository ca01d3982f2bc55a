"""Looks for a model's shape in the picture: Condensation's automatic initialisation."""

import math
from functools import cache

import numpy as np

from live.imaging.geometry import Array, bounds, ellipse_points, overlap
from live.imaging.picture import Picture
from live.motion.warmup import sample_pictures
from live.tracking.outlines.model import POSE, Model
from live.tracking.outlines.sampling.candidate import Candidate, concavity, examine
from live.tracking.outlines.sampling.change import Change
from live.tracking.outlines.sampling.edge_search import EdgeSearch
from live.tracking.outlines.sampling.shape_space import ShapeSpace

_SMALLEST_SHARE = 0.16  # the shape's longer side, over the root of the frame's area
_SHRINKING_ALLOWED = 0.2  # in log size; how far below the smallest a fit may go
_SIZES, _SWEEP_FRAMES = 9, 3  # each size is tried once in so many frames
_SEARCH_RADIUS = 13  # samples; the picture is shrunk until the shape has this radius
_SHAPES_EACH_WAY = 8  # at each size
_SHAPE_SPREAD = 0.6  # standard deviations
_ANGLE_SPREAD = 0.15  # radians
_CONCAVITY_SAMPLES = 50
_NEW_CANDIDATES, _KEPT_CANDIDATES = 2, 2  # a frame
_SAME_OVERLAP = 0.5  # of boxes
_HOPELESS_LOG_ODDS = -2.5
_SURE_LOG_ODDS = 1.0  # in two frames running


class Finder:
    """Draws shapes from the model, tries each at every position, and follows the best until one is sure."""

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        self._spaces = [ShapeSpace(model.mean, model.modes, flipped) for flipped in (False, True)]
        self._extent, self._modes, self._rng = np.ptp(model.mean, axis=0), len(model.modes), rng
        shapes = model.shapes(rng.standard_normal((_CONCAVITY_SAMPLES, self._modes)))
        self._concavity = float(np.median([concavity(shape) for shape in shapes]))
        self._change: Change | None = None
        self._kept: list[Candidate] = []
        self._frames = 0

    def step(self, picture: Picture) -> Array | None:
        """The shape's outline in source pixels, once it is sure."""
        if self._change is None or self._change.size != picture.size:
            self._change, self._kept = Change(picture.size), []
        self._change.advance(picture)
        self._frames += 1
        least = math.log(_SMALLEST_SHARE * math.sqrt(picture.width * picture.height) / self._extent.max())
        most = max(math.log((picture.size / self._extent).min()), least)
        before, drawn = self._kept, self._drawn(picture, self._change, least, most)
        examined = [examine(one, picture, self._change, self._concavity) for one in before + drawn]
        sized = [one for one in examined if least - _SHRINKING_ALLOWED < one.point[2] < most]
        self._kept = _distinct([one for one in sized if one.score > _HOPELESS_LOG_ODDS], _KEPT_CANDIDATES)
        for one in self._kept:
            if any(min(one.score, last.score) > _SURE_LOG_ODDS and _same(one, last) for last in before):
                self._kept = []
                return one.outline
        return None

    def _drawn(self, picture: Picture, change: Change, least: float, most: float) -> list[Candidate]:
        """The draws that edges best support. `least` and `most` are log radii."""
        stride, rng, drawn = (most - least) / _SIZES, self._rng, []
        for size in range(self._frames % _SWEEP_FRAMES, _SIZES, _SWEEP_FRAMES):
            search = EdgeSearch(picture, change, math.exp(least + stride * (size + 0.5)) / _SEARCH_RADIUS)
            for space in self._spaces:
                points = rng.normal(0, _SHAPE_SPREAD, (_SHAPES_EACH_WAY, POSE + self._modes))
                points[:, :2] = 0
                points[:, 2] = least + stride * (size + rng.random(len(points)))
                points[:, 3] = rng.normal(0, _ANGLE_SPREAD, len(points))
                supports, points[:, :2] = search.best(space.curves(points))
                drawn += [Candidate(space, *one) for one in zip(points, space.curves(points), supports)]
        return _distinct([one for one in drawn if one.score > 0], _NEW_CANDIDATES)


@cache
def warm_up_finding() -> None:
    picture, circle = sample_pictures()[0], ellipse_points([0, 0, 1, 1, 0])
    space, change = ShapeSpace(circle, circle[None] / 10, False), Change(picture.size)
    change.advance(picture)
    point = np.array([*np.divide(picture.size, 2), math.log(_SEARCH_RADIUS), 0, 0])
    EdgeSearch(picture, change, 1.0).best(space.curves(point[None]))
    examine(Candidate(space, point, space.curves(point), 0.0), picture, change, 0.0)


def _same(one: Candidate, other: Candidate) -> bool:
    return bool(overlap(bounds(one.outline), bounds(other.outline)) > _SAME_OVERLAP)


def _distinct(candidates: list[Candidate], count: int) -> list[Candidate]:
    """The best, of which no two are in one place."""
    chosen: list[Candidate] = []
    for one in sorted(candidates, key=lambda one: -one.score):
        if len(chosen) < count and not any(_same(one, other) for other in chosen):
            chosen.append(one)
    return chosen
