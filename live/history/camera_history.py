"""One camera's part of the history, as one run writes and reads it."""

import contextlib
import sqlite3
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from live.bus.internal import internal
from live.bus.messages import Events, StoredEvent, split_key
from live.bus.topics import closing_events
from live.events.bursts import notable
from live.history.database import connect
from live.history.entries import Entry, Origin, ReadOn

BATCH = 20
_SNAPSHOTS_KEPT = 100
_MOST_UNWRITTEN = _MOST_TEMPORARY = 100_000  # events
_PRUNED_EVERY = 1000
_CLOSING_SECONDS = 10.0  # of `pts`, between two writes that only bring the closing events up to date
_FAULTS = (OSError, sqlite3.Error)


class _Row(NamedTuple):
    """The columns of `events`, after `run`."""

    number: int
    key: str
    time: float
    frame: int
    pts: float
    kind: Any
    target: int
    x: float
    y: float
    w: float
    h: float
    region: str | None
    heading: int | None
    name: str | None
    direction: Any
    seconds: float | None
    clip: str | None
    is_notable: int


_INSERT = f"INSERT OR IGNORE INTO events VALUES (?{', ?' * len(_Row._fields)})"


class CameraHistory:
    """What cannot be written waits in memory, where readers find it all the same."""

    def __init__(self, origin: Origin, name: str) -> None:
        self._origin, self._name = origin, name
        self._run: int | None = None
        self._rows: deque[_Row] = deque(maxlen=_MOST_UNWRITTEN)
        self._snapshots: deque[tuple[int, bytes]] = deque(maxlen=_SNAPSHOTS_KEPT)
        self._closing: list[_Row] | None = None  # None while the file has the latest
        self._closing_pts = 0.0
        self._cursors: dict[str, dict[str, int]] = {}  # by reader and run, the last number that it has had
        self._moved: set[tuple[str, str]] = set()
        self.fault: str | None = None
        """Why the last write failed."""

    def add(self, message: Events) -> None:
        """It is written by the next `commit`. Adding it again changes nothing."""
        self._rows += _rows_of(message)
        if snapshot := internal(message).snapshot:
            self._snapshots.append((message.frame, snapshot))
        if message.events or (internal(message).owed and message.pts > self._closing_pts + _CLOSING_SECONDS):
            closing = closing_events(message)
            self._closing, self._closing_pts = list(_rows_of(closing)) if closing else [], message.pts

    def commit(self) -> None:
        if self._run is not None and not (self._rows or self._moved or self._closing is not None):
            return
        try:
            with self._database as database:
                run = self._run or self._begin(database)
                self._write(database, run)
        except _FAULTS as error:
            self.fault = getattr(error, "strerror", None) or str(error)
        else:
            self._run, self.fault, self._closing = run, None, None
            for written in (self._rows, self._snapshots, self._moved):
                written.clear()

    def read_on(self, request: ReadOn) -> list[Entry]:
        """A reader is owed the events of each run that it took part in, oldest first."""
        reader, own = request.reader, self._origin.run
        if reader not in self._cursors or request.after is None:
            self.commit()
            self._cursors[reader] = self._first_cursors(request)
            self._move(request, own, 0)
        if request.after:
            self._move(request, *split_key(request.after))
        self.commit()
        cursors = self._cursors[reader]
        for run in sorted(cursors, key=lambda run: run == own):
            if entries := self._entries(run, cursors[run], request.with_snapshots):
                return entries
        return []

    @property
    def _database(self) -> sqlite3.Connection:
        return connect(self._origin.file, self._origin.is_kept)

    def _select(self, query: str, *values: object) -> list[Any]:
        with contextlib.suppress(*_FAULTS):  # `commit` tells of them
            return self._database.execute(query, values).fetchall()
        return []

    def _begin(self, database: sqlite3.Connection) -> int:
        """Also ends the visits that a killed run left open, and forgets the cursors that are at their end."""
        token, camera = self._origin.run, self._origin.camera
        database.execute(
            "INSERT OR IGNORE INTO runs VALUES (NULL, ?, ?, ?, NULL)", (token, camera, self._name)
        )
        [(run,)] = database.execute("SELECT id FROM runs WHERE token = ?", (token,))
        earlier = f"FROM runs WHERE camera = ? AND id < {run}"
        for id, closing in list(
            database.execute(f"SELECT id, closing {earlier} AND closing > ''", (camera,))
        ):
            database.executemany(_INSERT, [(id, *row) for row in msgspec.msgpack.decode(closing)])
            database.execute("UPDATE runs SET closing = NULL WHERE id = ?", (id,))
        database.execute(
            f"DELETE FROM cursors WHERE run IN (SELECT id {earlier}) AND NOT EXISTS "
            "(SELECT 1 FROM events WHERE run = cursors.run AND number > cursors.number)",
            (camera,),
        )
        return int(run)

    def _write(self, database: sqlite3.Connection, run: int) -> None:
        camera = self._origin.camera
        database.executemany(_INSERT, [(run, *row) for row in self._rows])
        if not self._origin.is_kept and any(row.number % _PRUNED_EVERY == 0 for row in self._rows):
            database.execute(
                "DELETE FROM events WHERE run = :run AND number <= "
                "(SELECT number FROM events WHERE run = :run ORDER BY number DESC LIMIT 1 OFFSET :most)",
                {"run": run, "most": _MOST_TEMPORARY},
            )
        if self._closing is not None:
            closing = msgspec.msgpack.encode(self._closing) if self._closing else None
            database.execute("UPDATE runs SET closing = ? WHERE id = ?", (closing, run))
        for snapshot in self._snapshots:
            database.execute(
                "INSERT OR IGNORE INTO snapshots VALUES (NULL, ?, ?, ?, ?)", (camera, run, *snapshot)
            )
            database.execute(
                "DELETE FROM snapshots WHERE id IN "
                "(SELECT id FROM snapshots WHERE camera = ? ORDER BY id DESC LIMIT -1 OFFSET ?)",
                (camera, _SNAPSHOTS_KEPT),
            )
        database.executemany(
            "INSERT OR REPLACE INTO cursors SELECT id, ?, ? FROM runs WHERE token = ?",
            [(reader, self._cursors[reader][token], token) for reader, token in self._moved],
        )

    def _first_cursors(self, request: ReadOn) -> dict[str, int]:
        camera = self._origin.camera
        if not request.back:
            query = "SELECT token, number FROM runs JOIN cursors ON run = id WHERE camera = ? AND reader = ?"
            stored = dict(self._select(f"{query} ORDER BY id", camera, request.reader))
            return stored | self._cursors.get(request.reader, {})
        query = "SELECT token, number - 1 FROM runs CROSS JOIN events ON run = id WHERE camera = ?"
        back = 0 if request.after else request.back
        newest_first = dict(self._select(f"{query} ORDER BY id DESC, number DESC LIMIT ?", camera, back))
        return dict(reversed(newest_first.items()))

    def _move(self, request: ReadOn, run: str, number: int) -> None:
        cursors = self._cursors[request.reader]
        if number > cursors.get(run, -1):
            cursors[run] = number
            if not request.back:
                self._moved.add((request.reader, run))

    def _entries(self, run: str, after: int, with_snapshots: bool) -> list[Entry]:
        found = self._select(
            "SELECT events.*, CASE WHEN ? THEN jpeg END FROM runs JOIN events ON events.run = runs.id "
            "LEFT JOIN snapshots ON (snapshots.camera, snapshots.run, snapshots.frame) = "
            "(runs.camera, events.run, events.frame) WHERE token = ? AND number > ? ORDER BY number LIMIT ?",
            *(with_snapshots, run, after, BATCH),
        )
        rows = [(_Row(*columns), jpeg) for _, *columns, jpeg in found]
        if not rows and run == self._origin.run:
            snapshots = dict(self._snapshots) if with_snapshots else {}
            rows = [(row, snapshots.get(row.frame)) for row in self._rows if row.number > after][:BATCH]
        return [Entry(self._event(row), bool(row.is_notable), jpeg) for row, jpeg in rows]

    def _event(self, row: _Row) -> StoredEvent:
        return StoredEvent(
            *(row.kind, row.target, [row.x, row.y, row.w, row.h], row.name, row.seconds, row.direction),
            key=row.key,
            camera=self._name,
            frame=row.frame,
            pts=row.pts,
            time=row.time,
            clip=row.clip,
        )


def _rows_of(message: Events) -> Iterator[_Row]:
    notables = notable(message)
    for event in message.events:
        region = internal(message).regions.get(event.name or "", (None, None))
        when = split_key(event.key)[1], event.key, message.time, message.frame, message.pts
        what = event.name, event.direction, event.seconds, message.clip, event in notables
        yield _Row._make((*when, event.kind, event.id, *event.box, *region, *what))
