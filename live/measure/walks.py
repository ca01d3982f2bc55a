"""Gathers the walks that calibration needs, from tracks and the foreground."""

import math
from collections import deque
from typing import Literal

import numpy as np

from live.bus.internal import internal
from live.bus.messages import Motion, Tracks
from live.imaging.geometry import Array, invert, transform
from live.measure.silhouette import silhouettes
from live.measure.walkers import Walk

_SLENDER_BULK = 0.3  # a walker's is about 0.2, and a car's over 0.5
_MOST_BULK = 0.55  # of a walker seen from steeply above
_MOST_SOLIDITY = 0.89  # a walker's is about 0.75, and a vehicle's over 0.9
_PARTS_OF_A_WALK = 8  # in each of which it goes about one way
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
        """The walks of those targets that are shaped like people."""
        rows = np.array(self._rows).reshape(-1, 8)
        tables = [rows[rows[:, 0] == id] for id in dict.fromkeys(rows[:, 0])]
        kinds = [_kind(table[:, 2:4], table[:, 4:6], *np.median(table[:, 6:], axis=0)) for table in tables]
        wanted = ("walker", "either") if kinds.count("either") > kinds.count("vehicle") else ("walker",)
        return [
            Walk(
                int(table[0, 0]),
                table[:, 1],
                transform(pose, table[:, 2:4]),
                transform(pose, table[:, 4:6]),
                True,
            )
            for table, kind in zip(tables, kinds)
            if kind in wanted
        ]


def _kind(feet: Array, heads: Array, bulk: float, solidity: float) -> Literal["walker", "vehicle", "either"]:
    """A bus seen end on is slender too, but it has no limbs, and it moves along its own length."""
    lag = len(feet) // _PARTS_OF_A_WALK + 1
    moves, axes = (one @ (1, 1j) for one in (feet[lag:] - feet[:-lag], (heads - feet)[lag:]))
    sideways = np.abs((moves * axes.conj()).imag).sum() > _LEAST_SIDEWAYS_SHARE * np.abs(moves * axes).sum()
    limbed = solidity < _MOST_SOLIDITY
    if bulk < _SLENDER_BULK and (limbed or sideways):
        return "walker"
    return "either" if limbed and bulk < _MOST_BULK else "vehicle"
