"""Evidence from a box alone, gathered over seconds. Someone who creeps up hardly moves in any one."""

import math
from collections import deque

import numpy as np

from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle

_STRETCH_SECONDS = 0.6  # the boxes of this long are averaged, which evens out a stride
_FEWEST_STRETCHES, _MOST_STRETCHES = 4, 10
_CAMERA_PIXELS = 1.25  # of the overview; if the ground moves further, it starts again
_STRAIGHTNESS = 0.8  # the distance over the length of the path
_LONGEST_STEP_SHARE = 0.6  # of the path; one jump is a piece that has come or gone
_MOST_GROWTH = 0.3  # of its height, as a logarithm


class Drift:
    """Follows its feet, across and down, and its height, which grows as it comes nearer."""

    def __init__(self, box: Rectangle) -> None:
        self.distance = 0.0
        """How far it has come while it has kept to one course, if that is for some seconds."""
        self._ground = self._origin = complex(box[0] + box[2] / 2, box[1] + box[3])
        self._places: list[tuple[float, float, float]] = []
        self._stretches: deque[list[float]] = deque(maxlen=_MOST_STRETCHES)
        self._seconds = 0.0

    def update(self, observation: Observation, box: Rectangle) -> None:
        (x, y, width, height), self._ground = box, observation.carried(self._ground)
        self._places.append((x + width / 2, y + height, height))
        self._seconds += observation.seconds
        if abs(self._ground - self._origin) > _CAMERA_PIXELS:
            self._origin, self.distance = self._ground, 0.0
            self._stretches.clear()
        if self._seconds >= _STRETCH_SECONDS:
            self._stretches.append(np.median(self._places, axis=0).tolist())
            self._places, self._seconds, stretches = [], 0.0, list(self._stretches)
            counts = range(_FEWEST_STRETCHES, len(stretches) + 1)
            self.distance = max((_course(stretches[-count:]) for count in counts), default=0.0)


def _course(places: list[list[float]]) -> float:
    steps, distance = list(map(math.dist, places, places[1:])), math.dist(places[0], places[-1])
    is_steady = distance > _STRAIGHTNESS * sum(steps) and max(steps) < _LONGEST_STEP_SHARE * sum(steps)
    return distance * (is_steady and abs(math.log(places[-1][2] / places[0][2])) < _MOST_GROWTH)
