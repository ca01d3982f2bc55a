"""A target's colours and shape, on a grid over its box."""

import math

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.imaging.picture import Planes
from live.imaging.sampling import nearest
from live.tracking.automatic.observation import Observation

_SHAPE = (14, 7)  # rows and columns
_KNOWN_FOREGROUND_SHARE = 0.05  # a point that is foreground less often has no colour yet
_CHROMA_GAIN = 3.0  # against luma
_COLOUR_SIGMA = 30.0  # grey levels
# What a point scores, out of 1: for lying on foreground, and for matching its colour.
_FOREGROUND_FIT, _COLOUR_FIT, _CLAIMED_COLOUR_FIT = 0.15, 0.85, 0.1
_FOREGROUND_SUPPORT, _COLOUR_SUPPORT = 0.5, 0.5
_OFF_FRAME_FIT, _SCENERY_FIT = 0.5, 0.45


class Template:
    def __init__(self, observation: Observation, box: Array) -> None:
        self._points = _sample(observation, box)

    @property
    def body(self) -> Array:
        """How often each point is foreground."""
        return self._points[..., 3]

    @property
    def fill(self) -> float:
        return float(self.body.sum()) / math.prod(_SHAPE)

    def score(self, observation: Observation, size: Array, middles: Array) -> Array:
        """For each position: the fit from 0 to 1, the share that shows, and the share that scenery hides."""
        planes, foreground, _, claimed, hiding, *_ = observation
        return _scores(planes, foreground, claimed, hiding, self._points, size, middles)

    def similarity(self, observation: Observation, box: Array) -> float:
        """How well its colours match a blob's, from 0 to 1."""
        other = _sample(observation, box)
        squares = ((self._points[..., :3] - other[..., :3]) ** 2).sum(axis=2)
        return float(
            np.average(1 / (1 + squares / _COLOUR_SIGMA**2), weights=self.body * other[..., 3] + 1e-6)
        )

    def learn(self, observation: Observation, box: Array, rate: float) -> None:
        _blend(self._points, _sample(observation, box), rate)


def _sample(observation: Observation, box: Array) -> Array:
    return _grid(observation.planes, observation.foreground, np.asarray(box, float), *_SHAPE)


@kernel
def _blend(points: Array, seen: Array, rate: float) -> None:
    for j in range(points.shape[0]):
        for i in range(points.shape[1]):
            colour_rate = seen[j, i, 3] * (rate if points[j, i, 3] > _KNOWN_FOREGROUND_SHARE else 1.0)
            for k in range(4):
                points[j, i, k] += (colour_rate if k < 3 else rate) * (seen[j, i, k] - points[j, i, k])


@kernel
def _colour(planes: Planes, x: float, y: float) -> tuple[float, float, float]:
    u, v = nearest(planes[1], x / 2, y / 2), nearest(planes[2], x / 2, y / 2)
    return float(nearest(planes[0], x, y)), _CHROMA_GAIN * u, _CHROMA_GAIN * v


@kernel
def _grid(planes: Planes, foreground: Array, box: Array, rows: int, columns: int) -> Array:
    """Colour, and whether it is foreground, at a grid of points over the box."""
    template = np.empty((rows, columns, 4))
    for j in range(rows):
        for i in range(columns):
            x, y = box[0] + (i + 0.5) / columns * box[2], box[1] + (j + 0.5) / rows * box[3]
            template[j, i, 0], template[j, i, 1], template[j, i, 2] = _colour(planes, x, y)
            template[j, i, 3] = nearest(foreground, x, y) > 0
    return template


@kernel
def _scores(
    planes: Planes,
    foreground: Array,
    claimed: Array,
    hiding: Array,
    template: Array,
    size: Array,
    middles: Array,
) -> Array:
    rows, columns = template.shape[:2]
    result = np.zeros((len(middles), 3))
    for n in range(len(middles)):
        for j in range(rows):
            y = middles[n, 1] + ((j + 0.5) / rows - 0.5) * size[1]
            for i in range(columns):
                x, weight = middles[n, 0] + ((i + 0.5) / columns - 0.5) * size[0], template[j, i, 3]
                if not (0 <= x < foreground.shape[1] and 0 <= y < foreground.shape[0]):
                    result[n, 0] += _OFF_FRAME_FIT * weight
                elif foreground[int(y), int(x)]:
                    luma, u, v = _colour(planes, x, y)
                    square = (
                        (luma - template[j, i, 0]) ** 2
                        + (u - template[j, i, 1]) ** 2
                        + (v - template[j, i, 2]) ** 2
                    )
                    match = 1 / (1 + square / _COLOUR_SIGMA**2)
                    behind = claimed[int(y), int(x)] > 0  # it may be behind, so this says little
                    result[n, 0] += weight * (
                        _FOREGROUND_FIT + _CLAIMED_COLOUR_FIT * match
                        if behind
                        else _FOREGROUND_FIT + _COLOUR_FIT * match
                    )
                    result[n, 1] += weight * (
                        0.0 if behind else _FOREGROUND_SUPPORT + _COLOUR_SUPPORT * match
                    )
                elif hiding[int(y), int(x)]:
                    result[n, 0] += _SCENERY_FIT * weight
                    result[n, 2] += weight
    return result / (template[:, :, 3].sum() + 1e-6)
