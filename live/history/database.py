"""The history's file, as its writer has it: made, checked, and replaced if it is damaged."""

import contextlib
import errno
import fcntl
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from live.errors import InputError
from live.files.room import is_short, room
from live.files.saving import opened_folder
from live.history.reading import VERSION, check_version, is_full, version_of

FAULTS = (OSError, sqlite3.Error, InputError)
_SCHEMA = Path(__file__).with_name("schema.sql")
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_BUSY_SECONDS = 2  # that another run may hold the lock
_CHECKED_BYTES = 32 * 2**20  # a larger file would hold up the start, so its damage is found as it is met
_JOURNAL_PAGES = 100
_SPARE_BYTES = 8 * 2**20
_SPARE_RESERVES = 0.8  # at most, so that giving it up lets nothing else go on


class Database:
    """One for all the cameras of a file."""

    def __init__(self, file: Path, is_kept: bool, notify: Callable[[str], None] = lambda text: None) -> None:
        self.file, self._is_kept, self._notify = file, is_kept, notify
        self._spare = file.with_name("spare")
        self._connection: sqlite3.Connection | None = None
        self._inode = -1

    @contextlib.contextmanager
    def transaction(self, is_durable: bool = False) -> Iterator[sqlite3.Connection]:
        """If `is_durable`, it outlasts a power cut. Raises one of `FAULTS`, after mending what it can."""
        try:
            if is_full(self.file):
                self._spare.unlink(missing_ok=True)
            connection = self._connected()
            connection.execute(f"PRAGMA synchronous = {(1 + is_durable) * self._is_kept}")
            with connection:
                yield connection
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE:
                self._set_aside()
            elif is_short(self.file):
                self._spare.unlink(missing_ok=True)
            raise

    def keep_spare(self) -> None:
        """Holds a little of the disk, to go on in if another program fills the rest."""
        with contextlib.suppress(OSError):
            free, reserve = room(self.file)
            size = min(_SPARE_BYTES, int(_SPARE_RESERVES * reserve))
            is_held = self._spare.exists() and self._spare.stat().st_size >= size
            if self._is_kept and not is_held and free > size + min(reserve, 3 * size):
                self._spare.touch(0o600)
                self._spare.write_bytes(os.urandom(size))  # a file system may compress zeros

    def close(self) -> None:
        """The last to leave a file moves its journal into it, so that it can be copied by itself."""
        if self._connection:
            self._connection.close()
            self._connection = None

    def _connected(self) -> sqlite3.Connection:
        if self._is_gone:  # another run has set it aside, or the user has deleted it
            self.close()
        if self._connection is None:
            with self._alone():
                self._connection = self._open()
        return self._connection

    @property
    def _is_gone(self) -> bool:
        return not self.file.exists() or self.file.stat().st_ino != self._inode

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        """Two runs may make the file, or find it damaged, at once."""
        self.file.parent.mkdir(0o700, parents=True, exist_ok=True)
        with opened_folder(self.file.parent) as folder:
            if self._is_kept:  # the supervisor holds the lock of a run's own folder
                fcntl.flock(folder, fcntl.LOCK_EX)
            yield

    def _open(self) -> sqlite3.Connection:
        if is_full(self.file):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        if not self.file.exists():
            self._move_journal(None)
            self.file.touch(0o600)  # its journal gets the same permissions
        check_version(self.file)
        self._inode = self.file.stat().st_ino
        connection = sqlite3.connect(self.file, timeout=_BUSY_SECONDS, isolation_level="IMMEDIATE")
        try:
            version = version_of(connection, self.file)
            if version not in (0, VERSION) or not self._is_whole(connection):
                raise _damage()
            connection.executescript(
                f"{'' if version else 'PRAGMA auto_vacuum = FULL;'} PRAGMA journal_mode = WAL;"
                f"PRAGMA wal_autocheckpoint = {_JOURNAL_PAGES}; PRAGMA journal_size_limit = {_SPARE_BYTES};"
                "PRAGMA secure_delete = ON;"  # or what is forgotten would linger in the file
            )
            if not version:
                connection.executescript(f"{_SCHEMA.read_text()} PRAGMA user_version = {VERSION}; COMMIT;")
        except FAULTS:
            connection.close()
            raise
        return connection

    def _is_whole(self, connection: sqlite3.Connection) -> bool:
        is_large = self.file.stat().st_size > _CHECKED_BYTES
        return is_large or connection.execute("PRAGMA quick_check(1)").fetchall() == [("ok",)]

    def _set_aside(self) -> None:
        with self._alone():
            if not self._is_gone:
                stamp = f"{time.strftime('%Y%m%d-%H%M%S')}-{self._inode}"
                aside = self.file.rename(self.file.with_stem(f"history-damaged-{stamp}"))
                self._move_journal(aside)
                self._notify(f"The history is damaged. It is kept as {aside}, and a new one is begun.")
        self.close()

    def _move_journal(self, aside: Path | None) -> None:
        """A new file must not take an old one's."""
        for suffix in ("-wal", "-shm"):
            if (part := Path(f"{self.file}{suffix}")).exists():
                part.rename(f"{aside}{suffix}") if aside else part.unlink()


def _damage() -> sqlite3.Error:
    error = sqlite3.DatabaseError("it is damaged")
    error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
    return error
