"""Tells the swing of a stride from noise.

In mid-stride the nearer foot makes a walker look taller, so a step's true height is among its lowest.
But its lowest are also those that noise has pulled down. So a height is taken from the middle of a step,
and moved toward the low end only as far as the heights swing in time with a stride.
"""

import math

import numpy as np

from live.imaging.geometry import Array

STEP_SECONDS = 0.5
_STEPS_A_SECOND = 2.2  # half a second is too short to tell this from 1.6 or 2.6
_RANK_DIVISOR = 6  # one frame in this many is skipped at each end of a step's heights, as an outlier


def low_and_middle(heights: Array) -> tuple[int, Array]:
    """The frame of a step in which the feet seem together, and the frames that are not outliers."""
    order, skipped = np.argsort(heights), len(heights) // _RANK_DIVISOR
    return order[skipped], order[skipped : len(order) - skipped]


class Gait:
    """How much of the variance within one walker's steps is stride."""

    def __init__(self) -> None:
        self._steps, self._sum, self._squares = 0, 0.0, 0.0

    def add(self, times: Array, heights: Array) -> None:
        phase = 2 * np.pi * _STEPS_A_SECOND * (times - times[0])
        waves = np.column_stack([np.ones(len(times)), np.cos(phase), np.sin(phase)])
        spare = len(times) - waves.shape[1]
        if spare > 0:
            noise = np.square(heights - waves @ np.linalg.lstsq(waves, heights)[0]).sum() / spare
            share = 1 - noise / (heights.var(ddof=1) + 1e-18)  # 0 on average, for noise alone
            self._steps, self._sum, self._squares = (
                self._steps + 1,
                self._sum + share,
                self._squares + share**2,
            )

    @property
    def swing(self) -> float:
        """How much of the way from a step's middle to its low end is stride. 1 if frames are too few."""
        return _root(self._sum / self._steps) if self._steps else 1.0

    @property
    def sigma(self) -> float:
        """Of `swing`."""
        if self._steps < 2:
            return 0.5
        mean = self._sum / self._steps
        error = math.sqrt(max(self._squares / self._steps - mean**2, 0) / (self._steps - 1))
        return (_root(mean + error) - _root(mean - error)) / 2


def _root(share: float) -> float:
    return math.sqrt(min(max(share, 0), 1))
