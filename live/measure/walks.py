"""Gathers the walks that calibration needs, from tracks and the foreground."""

import math
from collections import deque

import numpy as np

from live.bus.internal import internal
from live.bus.messages import Motion, Tracks
from live.imaging.geometry import Array, invert, transform
from live.measure.selfcalibration import Walk
from live.measure.silhouette import silhouettes


class Walks:
    def __init__(self, seconds: float = math.inf) -> None:
        """Only the last `seconds` are kept."""
        self._seconds = seconds
        self._rows: deque[Array] = deque()  # id, pts, foot and head, in the epoch's first frame

    def add(self, motion: Motion, tracks: Tracks) -> None:
        back = invert(np.array(motion.camera_pose))
        for id, silhouette in silhouettes(internal(motion).foreground, motion.size, tracks.tracks):
            silhouette = silhouette.moved(back)
            self._rows.append(np.concatenate([[id, motion.pts], *silhouette.ends(silhouette.axis)]))
        while self._rows and self._rows[0][1] < motion.pts - self._seconds:
            self._rows.popleft()

    def seen_from(self, pose: Array) -> list[Walk]:
        rows = np.array(self._rows).reshape(-1, 6)
        tables = (rows[rows[:, 0] == id] for id in dict.fromkeys(rows[:, 0]))
        return [
            Walk(int(table[0, 0]), table[:, 1], transform(pose, table[:, 2:4]), transform(pose, table[:, 4:]))
            for table in tables
        ]
