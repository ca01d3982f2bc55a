"""A camera's totals since midnight, which the page and the broker show."""

import contextlib
import math
import sqlite3
import time
from pathlib import Path

from live.bus.internal import internal
from live.bus.messages import Events
from live.errors import InputError
from live.history.entries import Origin
from live.history.periods import boundaries
from live.history.reading import cameras_in, reading
from live.history.regions import StoredRegion, regions_of
from live.history.report import Span, labels_at
from live.imaging.polygons import is_turned_round
from live.imaging.regions import Region

_FRESH_SECONDS = 30.0  # events that waited in memory reach the history with no message to say so


class Today:
    """A file has no today, so its totals are those of the run."""

    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._regions: list[Region] = []
        self._counts: dict[tuple[str, str], tuple[StoredRegion, int, int]] = {}  # to side 0, and to side 1
        self._valid: Span = (0, 0)

    def hear(self, message: Events) -> None:
        """Takes each message once it has been stored."""
        if (
            any(event.kind in ("cross", "enter") for event in message.events)
            or internal(message).regions != self._regions
        ):
            self._regions, self._valid = internal(message).regions, (0, 0)

    def counts_by_day(self, is_live: bool) -> bool:
        return is_live and self._origin.start is None

    def totals(self, region: Region, is_live: bool) -> dict[str, int]:
        """A line's `in` and `out`, or a zone's `visits`. They follow an edit even while no frame comes."""
        if not self._valid[0] <= (now := time.time()) < self._valid[1]:
            self._valid = now, now + 1  # if it cannot be read
            with contextlib.suppress(InputError), reading(Path(self._origin.file)) as database:
                first, last = boundaries(now, now, "day")
                day = (first, last) if self.counts_by_day(is_live) else None
                self._counts = self._count(database, day) if database else {}
                self._valid = first, min(last, now + _FRESH_SECONDS)
        stored, back, forth = self._counts.get((region.kind, region.id), (None, 0, 0))
        if region.kind == "zone":
            return {"visits": forth}
        is_turned = stored and stored.is_turned != is_turned_round(stored.points, region.points)
        return {"in": back, "out": forth} if is_turned else {"in": forth, "out": back}

    def _count(
        self, database: sqlite3.Connection, day: Span | None
    ) -> dict[tuple[str, str], tuple[StoredRegion, int, int]]:
        cameras = [one for one in cameras_in(database) if one.identity == self._origin.camera]
        counts = {}
        for region in (
            one for camera in cameras for one in regions_of(database, camera.id) if one.is_current
        ):
            labels = labels_at(database, region.id)
            [(total, forth)] = database.execute(
                "SELECT count(*), total(side) FROM events INDEXED BY counted "
                f"WHERE region = ? AND label IN ({','.join('?' * len(labels))}) AND at >= ? AND at < ? "
                "AND side NOT NULL AND (? OR run = (SELECT id FROM runs WHERE token = ?))",
                (region.id, *labels, *(day or (-math.inf, math.inf)), day is not None, self._origin.run),
            )
            counts[region.kind, region.identity] = region, total - int(forth), int(forth)
        return counts
