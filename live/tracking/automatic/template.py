"""A target's colours and shape, on a grid over its box."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel
from live.imaging.picture import Planes
from live.motion.background.patches import within
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle, Size

_ROWS, _COLUMNS = 14, 7
_KNOWN_FOREGROUND_SHARE = 0.05  # a point that is foreground less often has no colour yet
_CHROMA_GAIN = 3.0  # against luma
_COLOUR_SIGMA = 30.0  # grey levels
# What a point scores, out of 1: for lying on foreground, and for matching its colour.
_FOREGROUND_FIT, _COLOUR_FIT, _CLAIMED_COLOUR_FIT = 0.15, 0.85, 0.1
_FOREGROUND_SUPPORT, _COLOUR_SUPPORT = 0.5, 0.5
_OFF_FRAME_FIT, _SCENERY_FIT = 0.5, 0.45
# What lies under a point.
_OFF_FRAME, _FOREGROUND, _CLAIMED, _HIDING = 1, 2, 4, 8


class Template:
    def __init__(self, observation: Observation, box: Rectangle) -> None:
        self._grid = np.zeros((4, _ROWS, _COLUMNS))
        """Luma, two of chroma, and how often the point is foreground."""
        self._points, self.body = self._grid.reshape(4, -1), self._grid[3]
        self.fill = _learn(observation.planes, observation.foreground, box, 1.0, True, self._grid)
        """The share of its box that is foreground."""
        self._under = np.empty((4, _ROWS * _COLUMNS), np.uint8)

    def score(self, observation: Observation, size: Size, middles: Array) -> Array:
        """For each position: the fit from 0 to 1, the share that shows, and the share that scenery hides."""
        scores, masks = (
            np.empty((3, len(middles))),
            (observation.foreground, observation.claimed, observation.hiding),
        )
        _score(*observation.planes, *masks, self._points, *size, middles, self._under, scores)
        return scores

    def similarity(self, observation: Observation, box: Rectangle) -> float:
        """How well its colours match a blob's, from 0 to 1."""
        return _similarity(self._points, Template(observation, box)._points)

    @property
    def look(self) -> bytes:
        return self._points.astype(np.float16).tobytes()

    def likeness_to(self, look: bytes) -> float:
        return _similarity(self._points, np.frombuffer(look, np.float16).reshape(self._points.shape))

    def learn(self, observation: Observation, box: Rectangle, rate: float) -> None:
        self.fill = _learn(observation.planes, observation.foreground, box, rate, False, self._grid)


def _similarity(own: Array, other: Array) -> float:
    squares, weights = ((own[:3] - other[:3]) ** 2).sum(axis=0), own[3] * other[3] + 1e-6
    return float(weights @ (1 / (1 + squares / _COLOUR_SIGMA**2)) / weights.sum())


@kernel
def _learn(planes: Planes, foreground: Array, box: Rectangle, rate: float, fresh: bool, grid: Array) -> float:
    """Moves the grid toward what is under it in the box, and gives its fill."""
    (luma, u, v), (_, rows, columns), total = planes, grid.shape, 0.0
    for j in range(rows):
        for i in range(columns):
            x, y = box[0] + (i + 0.5) / columns * box[2], box[1] + (j + 0.5) / rows * box[3]
            pixel = within(int(y), luma.shape[0]), within(int(x), luma.shape[1])
            half = within(int(y / 2), u.shape[0]), within(int(x / 2), u.shape[1])
            shows = foreground[pixel] > 0
            colour_rate = (shows | fresh) * (rate if grid[3, j, i] > _KNOWN_FOREGROUND_SHARE else 1.0)
            grid[0, j, i] += colour_rate * (luma[pixel] - grid[0, j, i])
            grid[1, j, i] += colour_rate * (_CHROMA_GAIN * u[half] - grid[1, j, i])
            grid[2, j, i] += colour_rate * (_CHROMA_GAIN * v[half] - grid[2, j, i])
            grid[3, j, i] += rate * (shows - grid[3, j, i])
            total += grid[3, j, i]
    return total / (rows * columns)


@kernel
def _score(
    luma: Array,
    u: Array,
    v: Array,
    foreground: Array,
    claimed: Array,
    hiding: Array,
    points: Array,
    width: float,
    height: float,
    middles: Array,
    under: Array,
    scores: Array,
) -> None:
    """What is `under` the points is gathered first, so that the arithmetic has no branch and vectorises."""
    for n in range(len(middles)):
        for j in range(_ROWS):
            y = middles[n, 1] + ((j + 0.5) / _ROWS - 0.5) * height
            row, beyond = within(int(y), luma.shape[0]), (y < 0) | (y >= luma.shape[0])
            half_row = within(np.int64(row) >> 1, u.shape[0])
            for i in range(_COLUMNS):
                x, k = middles[n, 0] + ((i + 0.5) / _COLUMNS - 0.5) * width, np.uint64(j * _COLUMNS + i)
                column, off_frame = within(int(x), luma.shape[1]), beyond | (x < 0) | (x >= luma.shape[1])
                pixel, half = (row, column), (half_row, within(np.int64(column) >> 1, u.shape[1]))
                kind = (
                    _FOREGROUND * (foreground[pixel] > 0)
                    + _CLAIMED * claimed[pixel]
                    + _HIDING * hiding[pixel]
                )
                under[0, k], under[1, k], under[2, k] = luma[pixel], u[half], v[half]
                under[3, k] = _OFF_FRAME if off_frame else kind
        scores[0, n], scores[1, n], scores[2, n] = _weigh(points, under)


@inner_kernel
def _weigh(points: Array, under: Array) -> tuple[float, float, float]:
    fit, support, hidden, total = 0.0, 0.0, 0.0, 1e-6
    for k in range(points.shape[1]):
        y = under[0, k] - points[0, k]
        u, v = _CHROMA_GAIN * under[1, k] - points[1, k], _CHROMA_GAIN * under[2, k] - points[2, k]
        match = 1 / (1 + (y * y + u * u + v * v) / (_COLOUR_SIGMA * _COLOUR_SIGMA))
        kind, weight = under[3, k], points[3, k]
        shown = weight if kind & _FOREGROUND else 0.0
        own = 0.0 if kind & _CLAIMED else shown  # it may be behind the claimant, so that says little
        behind_scenery = weight if kind & (_FOREGROUND | _HIDING) == _HIDING else 0.0
        fit += _FOREGROUND_FIT * shown + match * (_COLOUR_FIT * own + _CLAIMED_COLOUR_FIT * (shown - own))
        fit += _SCENERY_FIT * behind_scenery + _OFF_FRAME_FIT * (weight if kind == _OFF_FRAME else 0.0)
        support += own * (_FOREGROUND_SUPPORT + _COLOUR_SUPPORT * match)
        hidden, total = hidden + behind_scenery, total + weight
    return fit / total, support / total, hidden / total
