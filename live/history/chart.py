"""A report summed over its cameras, regions and labels, with the faults of that time."""

import sqlite3
import time
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct

from live.history.periods import boundaries
from live.history.reading import Camera
from live.history.report import Row, Span
from live.times import DAY, local_time

MOST_FAULTS = 100
_LEAST_FAULT_SECONDS = 1.0


class Bar(Struct):
    start: str
    end: str
    seconds: float
    """That have passed of it."""
    watched: float = 0.0
    """Of those, for the mean of the cameras."""
    counts: dict[str, int] = {}
    """Any of `in`, `out` and `visits`."""


class Fault(NamedTuple):
    began: float
    ended: float
    camera: str
    reason: str


def bars_of(rows: Iterable[Row], span: Span, by: str) -> list[Bar]:
    now = time.time()
    bars = {
        (start := local_time(first)): Bar(start, local_time(last), max(min(last, now) - first, 0))
        for first, last in pairwise(boundaries(*span, by))
    }
    watched: dict[str, dict[str, float]] = {start: {} for start in bars}
    for row in rows:
        counts = bars[row.start].counts
        # By its oldest region, because the time before another was drawn is no outage.
        watched[row.start][row.camera] = max(row.watched_seconds, watched[row.start].get(row.camera, 0))
        for name, count in (("in", row.inward), ("out", row.outward), ("visits", row.visits)):
            if count is not None:
                counts[name] = counts.get(name, 0) + count
    for start, seconds in watched.items():
        bars[start].watched = sum(seconds.values()) / max(len(seconds), 1)
    return list(bars.values())


def faults_in(database: sqlite3.Connection, cameras: Sequence[Camera], span: Span) -> list[Fault]:
    """The newest, from each camera."""
    return [
        Fault(began, ended, camera.name, reason)
        for camera in cameras
        for began, ended, reason in database.execute(
            f"SELECT began, ended, reason FROM faults "
            f"WHERE camera = ?1 AND began >= ?2 - {DAY} AND began < ?3 "
            f"AND ended >= max(?2, began + {_LEAST_FAULT_SECONDS}) ORDER BY began DESC LIMIT {MOST_FAULTS}",
            (camera.id, *span),
        )
    ]
