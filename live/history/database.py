"""The history's file. docs/state.md describes its tables."""

import sqlite3
from pathlib import Path

VERSION = 1
_BUSY_SECONDS = 2  # that another run may hold the lock
_TABLES = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY, token TEXT NOT NULL UNIQUE, camera TEXT NOT NULL, camera_name TEXT NOT NULL,
    closing BLOB
);
CREATE INDEX IF NOT EXISTS runs_by_camera ON runs (camera);
CREATE TABLE IF NOT EXISTS events (
    run INTEGER NOT NULL REFERENCES runs, number INTEGER NOT NULL, key TEXT NOT NULL,
    time REAL NOT NULL, frame INTEGER NOT NULL, pts REAL NOT NULL,
    kind TEXT NOT NULL, target INTEGER NOT NULL, x REAL, y REAL, w REAL, h REAL,
    region TEXT, heading INTEGER, name TEXT, direction TEXT, seconds REAL, clip TEXT, is_notable INTEGER,
    PRIMARY KEY (run, number)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS snapshots (
    id INTEGER PRIMARY KEY, camera TEXT NOT NULL, run INTEGER NOT NULL REFERENCES runs,
    frame INTEGER NOT NULL, jpeg BLOB NOT NULL, UNIQUE (camera, run, frame)
);
CREATE TABLE IF NOT EXISTS cursors (
    run INTEGER NOT NULL REFERENCES runs, reader TEXT NOT NULL, number INTEGER NOT NULL,
    PRIMARY KEY (run, reader)
) WITHOUT ROWID;
PRAGMA user_version = {VERSION};
COMMIT;
"""


_open: dict[str, sqlite3.Connection] = {}


def connect(file: str, is_kept: bool) -> sqlite3.Connection:
    """One for all the cameras of a file. Raises OSError or sqlite3.Error."""
    if file not in _open:
        _open[file] = _connect(file, is_kept)
    return _open[file]


def disconnect() -> None:
    """The last to leave a file moves its journal into it, so that it can be copied by itself."""
    while _open:
        _open.popitem()[1].close()


def _connect(file: str, is_kept: bool) -> sqlite3.Connection:
    if not Path(file).exists():
        Path(file).touch(0o600)  # its journal gets the same permissions
    database = sqlite3.connect(file, timeout=_BUSY_SECONDS, isolation_level="IMMEDIATE")
    try:
        [(version,)] = database.execute("PRAGMA user_version")
        if version > VERSION:
            raise sqlite3.DatabaseError("it is of a later version of livetrack")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(f"PRAGMA synchronous = {'FULL' if is_kept else 'OFF'}")
        database.execute("PRAGMA secure_delete = ON")  # or old snapshots would linger in free pages
        if version < VERSION:
            database.executescript(_TABLES)
    except sqlite3.Error:
        database.close()
        raise
    return database
