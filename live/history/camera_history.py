"""One camera's part of the history, as one run writes it and its nodes read it."""

import contextlib
import math
import sqlite3
import time
from collections import deque
from collections.abc import Iterator, Mapping
from itertools import islice, takewhile
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict, astuple

from live.bus.internal import internal
from live.bus.messages import Events, StoredEvent, split_key
from live.bus.topics import closing_events
from live.events.bursts import notable
from live.files.room import room
from live.history.database import FAULTS, Database
from live.history.entries import Entry, Origin, ReadOn
from live.history.forgetting import forget_before, forget_clips
from live.history.run_writer import SNAPSHOTS_KEPT, RunWriter
from live.history.tallies import recount
from live.imaging.regions import Region
from live.times import DAY

BATCH = 20
_MOST_UNWRITTEN = _MOST_TEMPORARY = 100_000  # messages, and events
_PRUNED_EVERY = 1000
_OF_MESSAGE = ("frame", "pts", "time", "clip")
_QUIET_SECONDS = 2.0  # between two writes that only say that the camera is still watched, or still at fault
_UNHEARD_SECONDS = 10.0  # after which a fault counts as another


class _Fault(Struct):
    began: float
    node: str
    ended: float
    reason: str


class CameraHistory:
    """What cannot be written waits in memory, where readers find it all the same."""

    def __init__(self, database: Database, origin: Origin, name: str) -> None:
        self._database, self._origin, self._name = database, origin, name
        self._writer: RunWriter | None = None
        self._unwritten: deque[Events] = deque(maxlen=_MOST_UNWRITTEN)
        self._faults: deque[_Fault] = deque(maxlen=_MOST_UNWRITTEN)
        self._regions: list[Region] | None = None
        self._lost_clips: set[str] = set()
        self._cursors: dict[str, dict[str, int]] = {}  # by reader and run, the last number that it has had
        self._moved: set[tuple[str, str]] = set()
        self._is_urgent, self._tried = False, -math.inf
        self.fault: str | None = None
        """Why the last write failed."""

    def add(self, message: Events) -> None:
        """It is written by the next `commit`. Adding it again changes nothing."""
        about, last = internal(message), self._unwritten[-1] if self._unwritten else None
        if (
            last
            and _says_nothing(last)
            and (last.pts, internal(last).regions) == (about.watched_from, about.regions)
            and internal(last).was_away == about.was_away
        ):
            about.watched_from = internal(self._unwritten.pop()).watched_from
        self._is_urgent |= not _says_nothing(message) or about.regions != self._regions
        self._regions = about.regions
        self._unwritten.append(message)
        if len(self._unwritten) > SNAPSHOTS_KEPT:
            older = internal(self._unwritten[-SNAPSHOTS_KEPT - 1])
            older.snapshot, older.portraits = None, {}

    def note_faults(self, reasons: Mapping[str, str], now: float) -> None:
        """Takes, a few times a second, why each of the camera's nodes that is not working is not."""
        for node, reason in reasons.items():
            last = next((one for one in reversed(self._faults) if one.node == node), None)
            if last and 0 <= now - last.ended < _UNHEARD_SECONDS and now < last.began + DAY:
                last.ended, last.reason = now, reason
            else:
                self._faults.append(_Fault(now, node, now, reason))

    def commit(self, is_last: bool = False) -> None:
        """An event is on the disk when this returns, unless there is a `fault`."""
        is_due = is_last or time.monotonic() > self._tried + _QUIET_SECONDS
        if self._is_urgent or (is_due and (self._unwritten or self._faults or self.fault)):
            self._tried, self._is_urgent = time.monotonic(), False
            if self._try_writing() or self._try_writing():  # the first may have made room, or a new file
                for written in (self._unwritten, self._moved, self._lost_clips):
                    written.clear()
                lasting = [one for one in self._faults if 0 <= time.time() - one.ended < _UNHEARD_SECONDS]
                self._faults = deque(lasting, _MOST_UNWRITTEN)

    def forget_before(self, cutoff: float) -> bool:
        """Says whether there may be more to forget."""
        with contextlib.suppress(*FAULTS), self._writing() as writer:
            return forget_before(writer.database, writer.camera, cutoff)
        return False

    def read_on(self, request: ReadOn) -> list[Entry]:
        """A reader is owed the events of each run that it took part in, oldest first."""
        reader, own = request.reader, self._origin.run
        if reader not in self._cursors or request.after is None:
            self._is_urgent |= self._writer is None
            self.commit()
            self._cursors[reader] = self._first_cursors(request)
            self._move(request, own, 0)
        cursors = self._cursors[reader]
        runs = sorted(cursors, key=lambda run: run == own)
        if request.after:
            last_run, number = split_key(request.after)
            for run in takewhile(lambda run: run != last_run, runs):
                self._move(request, run, request.taken.get(run, 0))
            self._move(request, last_run, number)
        self._lost_clips.update(request.lost_clips)
        self._is_urgent |= bool(self._moved or self._lost_clips) and not self.fault
        self.commit()
        for run in runs:
            after = max(cursors[run], request.taken.get(run, 0))
            if entries := self._entries(run, after, request.with_snapshots):
                return entries
        return []

    @contextlib.contextmanager
    def _writing(self, is_durable: bool = False) -> Iterator[RunWriter]:
        writer, self._writer = self._writer, None
        with self._database.transaction(is_durable) as connection:
            if writer is None or writer.database is not connection:
                writer = RunWriter(connection, self._origin, self._name)
            yield writer
            recount(connection)
        self._writer = writer

    def _try_writing(self) -> bool:
        try:
            with self._writing(is_durable=any(message.events for message in self._unwritten)) as writer:
                self._write(writer)
        except FAULTS as error:
            self.fault = (getattr(error, "strerror", None) or str(error)).rstrip(".")
        else:
            self.fault = None
        return not self.fault

    def _write(self, writer: RunWriter) -> None:
        database, (free, reserve) = writer.database, room(self._database.file)
        for message in self._unwritten:  # snapshots only replace older ones, so they go on for longer
            writer.write(message, with_portraits=free > reserve, with_snapshot=free > 0.9 * reserve)
        if self._unwritten:
            writer.set_closing(closing_events(self._unwritten[-1]))
        numbers = (split_key(event.key)[1] for message in self._unwritten for event in message.events)
        if not self._origin.is_kept and any(number % _PRUNED_EVERY == 0 for number in numbers):
            for (at,) in database.execute(
                "SELECT at FROM events WHERE run = ? ORDER BY number DESC LIMIT 1 OFFSET ?",
                (writer.run, _MOST_TEMPORARY),
            ).fetchall():
                while forget_before(database, writer.camera, at):
                    pass
        forget_clips(database, writer.camera, self._lost_clips)
        database.executemany(
            "REPLACE INTO faults VALUES (?, ?, ?, ?, ?)",
            [(writer.camera, *astuple(one)) for one in self._faults],
        )
        database.executemany(
            "REPLACE INTO cursors SELECT id, ?, ? FROM runs WHERE token = ?",
            [(reader, self._cursors[reader][token], token) for reader, token in self._moved],
        )

    def _select(self, query: str, *values: object) -> list[sqlite3.Row]:
        with (
            contextlib.suppress(*FAULTS),
            self._database.transaction() as connection,
        ):  # `commit` tells of them
            cursor: Any = connection.cursor()
            cursor.row_factory = sqlite3.Row
            return list(cursor.execute(query, values))
        return []

    def _first_cursors(self, request: ReadOn) -> dict[str, int]:
        camera, own = self._origin.camera, "camera = (SELECT id FROM cameras WHERE identity = ?)"
        if not request.back:
            query = f"SELECT token, number FROM runs JOIN cursors ON run = id WHERE {own} AND reader = ?"
            stored = dict(map(tuple, self._select(f"{query} ORDER BY id", camera, request.reader)))
            return stored | self._cursors.get(request.reader, {})
        query = f"SELECT token, number - 1 FROM runs CROSS JOIN events ON run = id WHERE {own}"
        back = 0 if request.after else request.back
        newest_first = dict(
            map(tuple, self._select(f"{query} ORDER BY id DESC, number DESC LIMIT ?", camera, back))
        )
        return dict(reversed(newest_first.items()))

    def _move(self, request: ReadOn, run: str, number: int) -> None:
        cursors = self._cursors[request.reader]
        if number > cursors.get(run, -1):
            cursors[run] = number
            if not request.back:
                self._moved.add((request.reader, run))

    def _entries(self, run: str, after: int, with_snapshots: bool) -> list[Entry]:
        rows = self._select(
            "SELECT events.*, CASE WHEN ? THEN jpeg END AS jpeg FROM runs "
            "JOIN events ON events.run = runs.id "
            "LEFT JOIN snapshots ON (snapshots.camera, snapshots.run, snapshots.frame) = "
            "(runs.camera, events.run, events.frame) WHERE token = ? AND number > ? ORDER BY number LIMIT ?",
            *(with_snapshots, run, after, BATCH),
        )
        if rows or run != self._origin.run:
            return [Entry(self._stored(row), bool(row["is_notable"]), row["jpeg"], row["at"]) for row in rows]
        waiting = (
            (event, message)
            for message in self._unwritten
            for event in message.events
            if split_key(event.key)[1] > after
        )
        return [
            Entry(
                StoredEvent(
                    **asdict(event),
                    **{name: getattr(message, name) for name in _OF_MESSAGE},
                    camera=self._name,
                ),
                event in notable(message),
                internal(message).snapshot if with_snapshots else None,
                internal(message).at,
            )
            for event, message in islice(waiting, BATCH)
        ]

    def _stored(self, row: sqlite3.Row) -> StoredEvent:
        same = {name: row[name] for name in ("name", "seconds", "direction", "key", "speed", *_OF_MESSAGE)}
        box = [row[name] for name in "xywh"]
        return StoredEvent(
            row["kind"], row["target"], box, **same, label=row["label"] or None, camera=self._name
        )


def _says_nothing(message: Events) -> bool:
    """But that the camera is being watched."""
    return not (message.events or internal(message).portraits) and internal(message).misdated_from is None
