"""Evidence from a box alone, gathered over seconds. Someone who creeps up hardly moves in any one."""

import math
from collections import deque

import numpy as np

from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle

# Pixels are those of the overview, and a size is the square root of a box's area.
_STRETCH_SECONDS = 0.6  # the boxes of this long are averaged, which evens out a stride
_FEWEST_STRETCHES, _MOST_STRETCHES = 4, 10
_LEAST_PIXELS, _LEAST_SIZES = 2.5, 0.1
_STRAIGHTNESS = 0.8  # the distance over the length of the path
_LONGEST_STEP_SHARE = 0.6  # of the path; one jump is a piece that has come or gone
_MOST_GROWTH = 0.3  # of its height, as a logarithm


class Drift:
    """Follows its feet, across and down, and its height, which grows as it comes nearer."""

    def __init__(self, box: Rectangle) -> None:
        self.is_steady = False
        """Whether it has kept to a course for some seconds."""
        self._ground = self._origin = complex(box[0] + box[2] / 2, box[1] + box[3])
        self._places: list[tuple[float, float, float]] = []
        self._stretches: deque[list[float]] = deque(maxlen=_MOST_STRETCHES)
        self._seconds = 0.0

    def update(self, observation: Observation, box: Rectangle) -> None:
        (x, y, width, height), self._ground = box, observation.carried(self._ground)
        self._places.append((x + width / 2, y + height, height))
        self._seconds += observation.seconds
        if (
            abs(self._ground - self._origin) > _LEAST_PIXELS / 2
        ):  # so little tells nothing while the camera moves
            self._origin, self.is_steady = self._ground, False
            self._stretches.clear()
        if self._seconds >= _STRETCH_SECONDS:
            self._stretches.append(np.median(self._places, axis=0).tolist())
            self._places, self._seconds, stretches = [], 0.0, list(self._stretches)
            least = max(_LEAST_PIXELS, _LEAST_SIZES * math.sqrt(width * height))
            counts = range(_FEWEST_STRETCHES, len(stretches) + 1)
            self.is_steady = any(_is_course(stretches[-count:], least) for count in counts)


def _is_course(places: list[list[float]], least: float) -> bool:
    steps, distance = list(map(math.dist, places, places[1:])), math.dist(places[0], places[-1])
    return (
        distance > max(least, _STRAIGHTNESS * sum(steps))
        and max(steps) < _LONGEST_STEP_SHARE * sum(steps)
        and abs(math.log(places[-1][2] / places[0][2])) < _MOST_GROWTH
    )
