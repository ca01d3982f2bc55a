"""Tells the target from what is round it, cell by cell, by a ridge regression on the network's channels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array
from live.tracking.boxes.learned.layers import Layers, Place, grid, spread
from live.tracking.boxes.spectra import SIDE

_SAMPLES = 24  # each way, of a window that is learned
_INSIDE_WEIGHT = 4.0  # the target is a ninth of its window
_RIDGE = 0.003
_FIRST_SHARE, _LEARNING_RATE = 0.55, 0.1
_LEAST_INSIDE = 0.2  # a box with less of the figure in it is not corrected
_EDGE_LEVEL, _EDGE_SHARE = 0.45, 0.55  # the figure ends at this level, or this share of a lower peak
_EDGE_SHARPNESS = 10.0
_NEAREST_EDGE_SIZES, _FURTHEST_EDGE_SIZES = 0.2, 0.85  # from the middle


class _Moments(NamedTuple):
    """The two sides of the normal equations."""

    features: Array
    labels: Array


class Figure:
    def __init__(self, views: Sequence[tuple[Layers, Place]]) -> None:
        parts = zip(*(_moments(*view) for view in views))
        self._first = self._recent = _Moments(*(np.mean(part, axis=0) for part in parts))
        self._splits = np.cumsum([one.shape[2] for one in views[0][0]])
        self._solve()
        self._first_edges = _edges(self.map(views[0][0]), views[0][1])

    def correction(self, figure: Array, place: Place) -> Array | None:
        """What would fit a box to the `figure`'s map, as the user's box fitted it in the first frame."""
        if (edges := _edges(figure, place)) is None:
            return None
        return edges if self._first_edges is None else edges - self._first_edges

    def map(self, layers: Layers) -> Array:
        """From 0 to 1, at `SIDE` samples each way."""
        *weights, bias = self._weights
        scores = (spread(one @ taps[:, None], SIDE) for one, taps in zip(layers, weights))
        return np.clip(sum(scores, bias)[..., 0], 0, 1)

    def learn(self, layers: Layers, place: Place) -> None:
        pairs = zip(self._recent, _moments(layers, place))
        self._recent = _Moments(*(old + _LEARNING_RATE * (new - old) for old, new in pairs))
        self._solve()

    def _solve(self) -> None:
        features, labels = (
            new + _FIRST_SHARE * (first - new) for first, new in zip(self._first, self._recent)
        )
        ridge = np.diag(np.append(np.full(len(labels) - 1, _RIDGE), 0))
        self._weights = np.split(np.linalg.solve(features + ridge, labels).astype(np.float32), self._splits)


def _moments(layers: Layers, place: Place) -> _Moments:
    places = grid(_SAMPLES)
    across, down = (
        np.clip((side / 2 - np.abs(places - middle)) * _SAMPLES + 0.5, 0, 1) for middle, side in zip(*place)
    )
    labels = np.outer(down, across).astype(np.float32).ravel()
    ones = np.ones((_SAMPLES, _SAMPLES, 1), np.float32)
    features = np.dstack([*(spread(one, _SAMPLES) for one in layers), ones]).reshape(len(labels), -1)
    weighted = features.T * ((1 + (_INSIDE_WEIGHT - 1) * labels) / len(labels))
    return _Moments(weighted @ features, weighted @ labels)


def _edges(figure: Array, place: Place) -> Array | None:
    """From a box to the one that holds most of the figure: across and down in sizes, and in log size."""
    across, down = offsets = (grid(SIDE) - place.middle[:, None]) / place.size[:, None]
    columns, rows = np.abs(across) < 0.5, np.abs(down) < 0.5
    if not (columns.any() and rows.any()) or figure[rows][:, columns].mean() < _LEAST_INSIDE:
        return None
    means = figure[rows].mean(axis=0), figure[:, columns].mean(axis=1)
    profiles = [one - min(_EDGE_LEVEL, _EDGE_SHARE * one.max()) for one in means]
    (left, right), (top, foot) = (
        (_reach(profile[::-1], -one[::-1]), _reach(profile, one)) for profile, one in zip(profiles, offsets)
    )
    return np.array([(right - left) / 2, (foot - top) / 2, np.log(left + right), np.log(top + foot)])


def _reach(profile: Array, offsets: Array) -> float:
    """How far the figure goes. Each end that it may have counts by how much of it lies within."""
    ends = offsets + (offsets[1] - offsets[0]) / 2
    allowed = (ends > _NEAREST_EDGE_SIZES) & (ends < _FURTHEST_EDGE_SIZES)
    held = np.cumsum(profile)[allowed]
    return (
        float(np.average(ends[allowed], weights=np.exp(_EDGE_SHARPNESS * (held - held.max()))))
        if len(held)
        else 0.5
    )
