"""Gathers the walks that calibration needs, from tracks and the foreground."""

import math
from collections import deque

import numpy as np

from live.bus.internal import internal
from live.bus.messages import Motion, Tracks
from live.imaging.geometry import Array, invert, transform
from live.measure.silhouette import silhouettes
from live.measure.walkers import Walk

_MOST_BULK = 0.4  # a walker's is about 0.2, and a car's over 0.5
_MOST_END_ON_BULK = 0.3
_MOST_END_ON_SOLIDITY = 0.89  # a walker's is about 0.75, and a vehicle's over 0.9
_LEAST_SIDEWAYS_SHARE = 0.6  # of the way gone, across its own axis


class Walks:
    def __init__(self, seconds: float = math.inf) -> None:
        """Only the last `seconds` are kept."""
        self._seconds = seconds
        self._rows: deque[Array] = (
            deque()
        )  # id, pts, foot and head in the epoch's first frame, bulk, solidity

    def add(self, motion: Motion, tracks: Tracks) -> None:
        back = invert(np.array(motion.camera_pose))
        for id, silhouette in silhouettes(internal(motion).foreground, motion.size, tracks.tracks):
            silhouette = silhouette.moved(back)
            foot, head = silhouette.ends(silhouette.axis)
            self._rows.append(np.array([id, motion.pts, *foot, *head, silhouette.bulk, silhouette.solidity]))
        while self._rows and self._rows[0][1] < motion.pts - self._seconds:
            self._rows.popleft()

    def seen_from(self, pose: Array) -> list[Walk]:
        rows = np.array(self._rows).reshape(-1, 8)
        tables = (rows[rows[:, 0] == id] for id in dict.fromkeys(rows[:, 0]))
        return [
            Walk(
                int(table[0, 0]),
                table[:, 1],
                transform(pose, table[:, 2:4]),
                transform(pose, table[:, 4:6]),
                True,
            )
            for table in tables
            if _is_walker(table[:, 2:4], table[:, 4:6], *np.median(table[:, 6:], axis=0))
        ]


def _is_walker(feet: Array, heads: Array, bulk: float, solidity: float) -> bool:
    """A bus seen end on is slender too, but it has no limbs, and it moves along its own length."""
    (x, y), (across, down) = feet[-1] - feet[0], (heads - feet).mean(axis=0)
    sideways = abs(x * down - y * across) > _LEAST_SIDEWAYS_SHARE * math.hypot(x, y) * math.hypot(
        across, down
    )
    return bulk < _MOST_BULK if sideways else bulk < _MOST_END_ON_BULK and solidity < _MOST_END_ON_SOLIDITY
