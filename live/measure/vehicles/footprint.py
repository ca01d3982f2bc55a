"""A vehicle's speed, from where it meets the ground.

The lowest point of its picture slides round it as it passes. But its outline, laid on the ground, is its true
footprint on the sides that face the camera, and those sides move exactly as it does.
"""

import math
from collections import deque
from collections.abc import Sequence

import cv2
import numpy as np

from live.imaging.geometry import Array, Box, box_at, centre, corners
from live.measure.silhouette import rim_of

_BOX_GROWTH_FACTOR = 1.6  # a box lags behind a vehicle that is coming into view
_MARGIN_PIXELS = 2  # of the foreground; a point this near to what hides the outline is not its end
_LEAST_SECONDS = 0.12
_FEWEST_SIDES = 3
_SIDES = np.radians(np.linspace(-54, 54, 9))  # from the direction of the camera


def outline(foreground: Array, size: Sequence[int], box: Box, others: Sequence[Box]) -> tuple[Array, Array]:
    """Points round what moves in a box, and which are where the picture's edge or another box cuts it."""
    scale = round(size[0] / foreground.shape[1])
    low, high = _window(box_at(centre(box), np.multiply(box[2:], _BOX_GROWTH_FACTOR)), scale, np.zeros(2))
    patch = foreground[low[1] : high[1], low[0] : high[0]]
    if not patch.any():
        return np.zeros((0, 2)), np.zeros(0, bool)
    clear = np.ones(patch.shape, np.uint8)
    for other in others:
        (left, top), (right, bottom) = _window(other, scale, low)
        clear[top:bottom, left:right] = 0
    labels = cv2.connectedComponents(patch * clear)[1]
    (left, top), (right, bottom) = _window(box, scale, low)
    rim = rim_of(patch * clear * np.isin(labels, labels[top:bottom, left:right]))
    inner = cv2.erode(clear, np.ones((3, 3)), iterations=_MARGIN_PIXELS, borderValue=0)
    x, y = np.clip(rim, 0, np.subtract(patch.shape[::-1], 1)).astype(int).T
    return scale * (rim + low), inner[y, x] == 0


def _window(box: Box, scale: int, origin: Array) -> Array:
    return np.maximum(corners(box)[::2] / scale - origin, 0).round().astype(int)


class Footprints:
    def __init__(self, seconds: float) -> None:
        """A speed is fitted to the last `seconds`."""
        self._seconds = seconds
        self._seen: deque[tuple[float, Array, Array]] = deque()

    def add(self, pts: float, points: Array, cut: Array) -> float | None:
        """Metres a second, if enough sides have been seen. The points are an outline's, on the ground."""
        self._seen.append((pts, points, cut))
        while self._seen[0][0] < pts - self._seconds:
            self._seen.popleft()
        right, ahead = self._seen[len(self._seen) // 2][1].mean(axis=0)
        angles = math.atan2(-ahead, -right) + _SIDES
        sides = np.array([np.cos(angles), np.sin(angles)])
        times = np.array([time for time, _, _ in self._seen])
        reaches = np.array([_reaches(points @ sides, cut) for _, points, cut in self._seen])
        rates = np.array([_rate(times, reach) for reach in reaches.T])
        known = np.isfinite(rates)
        if known.sum() < _FEWEST_SIDES:
            return None
        return math.hypot(*np.linalg.lstsq(sides.T[known], rates[known])[0])


def _reaches(distances: Array, cut: Array) -> Array:
    return np.where(cut[distances.argmax(axis=0)], np.nan, distances.max(axis=0))


def _rate(times: Array, reaches: Array) -> float:
    """The median slope between each value and the one half way along, so that a few may be wrong."""
    times, reaches = times[np.isfinite(reaches)], reaches[np.isfinite(reaches)]
    if len(times) < 2 or times[-1] - times[0] < _LEAST_SECONDS:
        return math.nan
    lag = (len(times) + 1) // 2
    slopes = np.sort((reaches[lag:] - reaches[:-lag]) / (times[lag:] - times[:-lag] + 1e-9))
    return (slopes[len(slopes) // 2] + slopes[(len(slopes) - 1) // 2]) / 2
