"""Opens the history in order to ask it something, which any process may do at any time."""

import contextlib
import os
import sqlite3
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from live.errors import InputError
from live.files.room import room

FILE = "history.sqlite"
VERSION = 2
_BUSY_SECONDS = 5
_INDEX_BYTES = 2**17
_WITHOUT_JOURNAL = "ro&immutable=1"


class Camera(NamedTuple):
    id: int
    identity: str
    name: str
    title: str
    """Its name, with its source if another camera has that name too."""


def version_of(database: sqlite3.Connection, file: Path) -> int:
    [(version,)] = database.execute("PRAGMA user_version")
    if version > VERSION:
        raise InputError(
            f"The history {file} is from a later version of livetrack, and is left as it is. "
            "Use that version, or choose another folder with --state."
        )
    return int(version)


def check_version(file: Path) -> None:
    """Read-only, because closing a file that may be written moves its journal into it."""
    with (
        contextlib.suppress(sqlite3.Error, OSError),
        contextlib.closing(_open(file, _WITHOUT_JOURNAL if is_full(file) else "ro")) as database,
    ):
        version_of(database, file)


def is_full(file: Path) -> bool:
    """SQLite maps its journal's index into memory, and on a full disk that can kill the process."""
    return room(file)[0] < _INDEX_BYTES


@contextlib.contextmanager
def reading(file: Path) -> Iterator[sqlite3.Connection | None]:
    """As it is at one moment; None if nothing has been stored."""
    try:
        if not file.exists():
            yield None
            return
        check_version(file)
        # Only one that may write can clear the journal away, if it is the last to leave.
        with contextlib.closing(_open(file, "rw" if _can_journal(file) else _WITHOUT_JOURNAL)) as database:
            database.executescript("PRAGMA query_only = ON; BEGIN")
            yield database if version_of(database, file) == VERSION else None
    except (sqlite3.Error, PermissionError) as error:
        raise InputError(f"Cannot read the history {file}: {getattr(error, 'strerror', error)}.") from None


def cameras_in(database: sqlite3.Connection) -> list[Camera]:
    rows = database.execute("SELECT id, identity, name, source FROM cameras ORDER BY name, id").fetchall()
    uses = Counter(name for _, _, name, _ in rows)
    return [
        Camera(id, identity, name, name if uses[name] == 1 else f"{name} ({source})")
        for id, identity, name, source in rows
    ]


def _can_journal(file: Path) -> bool:
    """Even a reader needs one. If none is there and none can be made, nothing else is writing either."""
    with contextlib.suppress(FileNotFoundError):  # it goes when the last run ends
        if Path(f"{file}-wal").stat().st_size:
            return True
    return os.access(file.parent, os.W_OK) and not is_full(file)


def _open(file: Path, mode: str) -> sqlite3.Connection:
    return sqlite3.connect(f"{file.absolute().as_uri()}?mode={mode}", timeout=_BUSY_SECONDS, uri=True)
