"""Notices given targets that pass each other, so that neither learns the other's appearance."""

from collections.abc import Mapping

import numpy as np

from live.imaging.geometry import overlap
from live.tracking.targets.target import Target

_TOUCHING_OVERLAP = 0.1  # intersection over union
_MAX_CROSSING_SECONDS = 2.0  # two that stay together must go on adapting


class Crossings:
    def __init__(self) -> None:
        self._ids: list[int] = []
        self._last_apart = np.empty((0, 0))

    def update(self, targets: Mapping[int, Target], pts: float) -> set[int]:
        """The ids of those that overlap another, from which they were lately apart."""
        if len(targets) < 2:
            return set()
        if list(targets) != self._ids:
            self._ids, self._last_apart = list(targets), np.full((len(targets),) * 2, -np.inf)
        boxes = np.array([target.method.box for target in targets.values()])
        present = np.array([target.state != "lost" for target in targets.values()])
        touching = (overlap(boxes[:, None], boxes) > _TOUCHING_OVERLAP) & present
        self._last_apart[~touching & ~np.eye(len(boxes), dtype=bool)] = pts
        crossing = (touching & (self._last_apart > pts - _MAX_CROSSING_SECONDS)).any(axis=1)
        return {id for id, crosses in zip(self._ids, crossing) if crosses}
