"""Watches a source in one process, and gathers the walks that calibration needs."""

from collections import defaultdict

import numpy as np

from live.bus.messages import Frame, Tracks
from live.geometry import Array, invert
from live.measure.selfcalibration import Walk
from live.measure.silhouette import silhouettes
from live.motion.observer import Observer
from live.tracking.roster import Roster


class Survey:
    """Runs the same motion and tracking as `livetrack run`, so a file's targets get the same ids."""

    def __init__(self, first: Frame) -> None:
        self.first = first.picture
        self._observer, self._roster = Observer(watches=True), Roster(seed=0, automatic=True)
        self._tracks: Tracks | None = None
        self._rows: dict[int, list[Array]] = defaultdict(list)

    def add(self, frame: Frame) -> None:
        motion = self._observer.advance(frame)
        self._observer.explain(motion, self._tracks)
        self._roster.step(frame.picture, motion)
        self._tracks = self._roster.tracks().about(frame)
        back = invert(np.array(motion.camera_pose))
        for id, silhouette in silhouettes(motion.private.get("foreground"), frame.size, self._tracks.tracks):
            silhouette = silhouette.moved(back)
            self._rows[id].append(np.concatenate([[frame.pts], *silhouette.ends(silhouette.axis)]))

    @property
    def seen(self) -> int:
        return len(self._rows)

    @property
    def walks(self) -> list[Walk]:
        tables = {id: np.array(rows) for id, rows in self._rows.items()}
        return [Walk(id, table[:, 0], table[:, 1:3], table[:, 3:]) for id, table in tables.items()]
