"""Turns one run's `events` messages into rows. Writing a message again changes nothing."""

import json
import os
import sqlite3
import time
from collections.abc import Callable, Sequence

import msgspec

from live.bus.internal import internal
from live.bus.link import message_parts, read_message
from live.bus.messages import Event, Events, split_key
from live.events.bursts import notable
from live.history.entries import Origin
from live.history.forgetting import forget_rerun
from live.history.regions import StoredRegion, regions_of
from live.history.visits import add_to_visit, set_portrait
from live.imaging.polygons import is_turned_round
from live.imaging.regions import Region
from live.times import DAY

SNAPSHOTS_KEPT = 100
_AWAY = "The camera was turned away from home, so zones and lines counted nothing."
_SAME_TRIP_SECONDS = 1.0
_WHOLE_PICTURE = Region("", "zone", "", [])
# A flag or a file that was edited by hand gives a region no lasting id, so its name or its place must do.
_SAME_REGION: tuple[Callable[[StoredRegion, Region], bool], ...] = (
    lambda stored, region: (stored.identity, stored.name) == (region.id, region.name),
    lambda stored, region: stored.identity == region.id,
    lambda stored, region: stored.name == region.name,
    lambda stored, region: sorted(stored.points) == sorted(region.points),
)


class RunWriter:
    """It lasts for as long as its transactions are committed."""

    def __init__(self, database: sqlite3.Connection, origin: Origin, name: str) -> None:
        """Also ends the visits that a killed run left open, and forgets the cursors that are at their end."""
        self.database, execute = database, database.execute
        [(self.camera,)] = execute(
            "INSERT INTO cameras VALUES (NULL, ?1, ?2, ?3) "
            "ON CONFLICT (identity) DO UPDATE SET name = ?2, source = ?3 RETURNING id",
            (origin.camera, name, origin.source),
        )
        footage = None if origin.start is None else f"{origin.start} {origin.fingerprint} {origin.source}"
        execute(
            "INSERT OR IGNORE INTO runs VALUES (NULL, ?, ?, ?, ?, ?, NULL)",
            (origin.run, self.camera, time.time(), origin.clips and os.fsencode(origin.clips), footage),
        )
        [(self.run,)] = execute("SELECT id FROM runs WHERE token = ?", (origin.run,))
        self._listed: list[Region] | None = None
        self._load_regions()
        earlier = f"FROM runs WHERE camera = {self.camera} AND id < {self.run}"
        dated = execute(f"SELECT id, footage {earlier} AND footage NOT NULL")
        self._replaced = {run: 0 for run, other in dated if _is_same_footage(origin, other)}
        """Earlier runs of the same footage, each with the number of its first event yet to be replaced."""
        for run, closing in execute(f"SELECT id, closing {earlier} AND closing NOT NULL").fetchall():
            self._add_events(run, read_message(msgspec.msgpack.decode(closing), Events))
            execute("UPDATE runs SET closing = NULL WHERE id = ?", (run,))
        execute(
            f"DELETE FROM cursors WHERE run IN (SELECT id {earlier}) AND NOT EXISTS "
            "(SELECT 1 FROM events WHERE run = cursors.run AND number > cursors.number)"
        )

    def write(self, message: Events, with_portraits: bool, with_snapshot: bool) -> None:
        about = internal(message)
        if about.misdated_from is not None:
            self._redate(about.misdated_from, about.at - message.pts)
        if about.regions != self._listed:
            self._fit_regions(about.regions or [_WHOLE_PICTURE])
            self._listed = about.regions
        for run, first in self._replaced.items():
            self._replaced[run] = forget_rerun(self.database, self.camera, run, first, message.pts)
        if about.was_away and about.regions:
            self._add_away(about.at - (message.pts - about.watched_from), about.at)
        else:
            self._add_watched(about.watched_from, message.pts, about.at)
        self._add_events(self.run, message, about.portraits if with_portraits else {})
        if about.snapshot and with_snapshot:
            self._add_snapshot(message.frame, about.snapshot)

    def set_closing(self, closing: Events | None) -> None:
        parts = closing and msgspec.msgpack.encode(message_parts(closing))
        self.database.execute("UPDATE runs SET closing = ? WHERE id = ?", (parts, self.run))

    def _load_regions(self) -> None:
        stored = sorted(regions_of(self.database, self.camera), key=lambda region: region.is_current)
        self._regions = {region.name: region for region in stored}

    def _fit_regions(self, regions: Sequence[Region]) -> None:
        stored, same = regions_of(self.database, self.camera), dict[str, StoredRegion]()
        for is_same in _SAME_REGION:
            for region in regions:
                found = [one for one in stored if one.kind == region.kind and is_same(one, region)]
                if found and region.name not in same:
                    same[region.name] = max(found, key=lambda one: (one.is_current, one.id))
                    stored.remove(same[region.name])
        self.database.execute("UPDATE regions SET is_current = 0 WHERE camera = ?", (self.camera,))
        for region in regions:
            old = same.get(region.name)
            is_turned = (
                old and region.kind == "line" and old.is_turned != is_turned_round(old.points, region.points)
            )
            described = region.id, region.kind, region.name, json.dumps(region.points), bool(is_turned)
            self.database.execute(
                "REPLACE INTO regions VALUES (?, ?, ?, ?, ?, ?, ?, 1)",
                (old and old.id, self.camera, *described),
            )
        self._load_regions()

    def _add_watched(self, first_pts: float, pts: float, at: float) -> None:
        times = {"run": self.run, "first": first_pts, "pts": pts, "at": at, "began": at - (pts - first_pts)}
        for values in (times | {"region": one.id} for one in self._regions.values() if one.is_current):
            if not self.database.execute(
                "UPDATE watched SET ended = max(ended, :at), last_pts = max(last_pts, :pts) "
                f"WHERE region = :region AND began > :at - {DAY} AND run = :run "
                "AND :first BETWEEN first_pts AND last_pts",
                values,
            ).rowcount:
                self.database.execute(
                    "INSERT OR IGNORE INTO watched VALUES (:region, :began, :run, :at, :first, :pts)", values
                )

    def _add_away(self, began: float, ended: float) -> None:
        """It is listed with the faults, which say why a time was not watched."""
        values = {"camera": self.camera, "began": began, "ended": ended, "reason": _AWAY}
        if not self.database.execute(
            "UPDATE faults SET ended = max(ended, :ended) WHERE camera = :camera AND node = 'away' "
            f"AND began BETWEEN :ended - {DAY} AND :ended AND ended > :began - {_SAME_TRIP_SECONDS}",
            values,
        ).rowcount:
            self.database.execute(
                "REPLACE INTO faults VALUES (:camera, :began, 'away', :ended, :reason)", values
            )

    def _add_events(self, run: int, message: Events, portraits: dict[int, bytes] | None = None) -> None:
        notables, unused = notable(message), dict(portraits or {})
        for event in message.events:
            if event.kind == "vanish" and event.id in unused:  # while its visit is still open
                set_portrait(self.database, run, event.id, unused.pop(event.id))
            self._add_event(run, event, message, event in notables)
        for target, jpeg in unused.items():
            set_portrait(self.database, run, target, jpeg)

    def _add_event(self, run: int, event: Event, message: Events, is_notable: bool) -> None:
        execute, number, at = self.database.execute, split_key(event.key)[1], internal(message).at
        region, side = self._regions.get(event.name or "") if event.name or is_notable else None, None
        if region and event.kind in ("cross", "enter", "appear"):
            side = (event.direction != "out") != region.is_turned
        when = event.key, at, message.time, message.frame, message.pts
        who = event.kind, event.id, event.label or "", *event.box
        what = event.name, event.direction, event.seconds, event.speed, message.clip, is_notable, side
        row = run, number, *when, *who, region and region.id, *what
        if not execute(f"INSERT OR IGNORE INTO events VALUES ({'?, ' * len(row)} NULL)", row).rowcount:
            return
        if region and event.kind == "leave":
            execute(
                "UPDATE events SET stay = ?1 WHERE run = ?2 AND number = (SELECT number FROM events "
                "WHERE run = ?2 AND target = ?3 AND region = ?4 AND kind = 'enter' "
                "ORDER BY number DESC LIMIT 1)",
                (event.seconds, run, event.id, region.id),
            )
        if message.clip:
            execute(
                "INSERT INTO clips VALUES (?1, ?2, ?3, ?4, ?4) ON CONFLICT DO UPDATE SET last = ?4",
                (self.camera, message.clip, run, number),
            )
        add_to_visit(self.database, self.camera, run, number)

    def _add_snapshot(self, frame: int, jpeg: bytes) -> None:
        self.database.execute(
            "INSERT OR IGNORE INTO snapshots VALUES (NULL, ?, ?, ?, ?)", (self.camera, self.run, frame, jpeg)
        )
        self.database.execute(
            "DELETE FROM snapshots WHERE id IN "
            "(SELECT id FROM snapshots WHERE camera = ? ORDER BY id DESC LIMIT -1 OFFSET ?)",
            (self.camera, SNAPSHOTS_KEPT),
        )

    def _redate(self, first_pts: float, offset: float) -> None:
        values = {"camera": self.camera, "run": self.run, "first": first_pts, "offset": offset}
        for statement in (
            "UPDATE events SET at = :offset + pts WHERE run = :run AND pts >= :first",
            "UPDATE visits SET at = :offset + pts WHERE camera = :camera AND run = :run AND pts >= :first",
            "UPDATE OR REPLACE watched SET began = :offset + first_pts, ended = :offset + last_pts "
            "WHERE run = :run AND first_pts >= :first",
            "UPDATE runs SET began = :offset WHERE id = :run",
        ):
            self.database.execute(statement, values)


def _is_same_footage(origin: Origin, stored: str) -> bool:
    """A file may have been moved, or cut and saved in its place."""
    start, _, rest = stored.partition(" ")
    fingerprint, _, source = rest.partition(" ")
    return start == str(origin.start) and (source == origin.source or "" != fingerprint == origin.fingerprint)
