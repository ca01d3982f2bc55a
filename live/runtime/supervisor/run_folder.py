"""The private folder that holds a run's socket."""

import contextlib
import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from live.files.saving import opened_folder

_PREFIX = "livetrack-run-"
_LONGEST_PARENT = 60  # a socket's whole path must fit in about 100 bytes


@contextlib.contextmanager
def run_folder() -> Iterator[Path]:
    """Makes the folder, locked while the run lives, and clears those whose runs were killed."""
    parent = tempfile.gettempdir()
    if len(os.fsencode(parent)) > _LONGEST_PARENT:
        parent = "/tmp"
    for socket in Path(parent).glob(f"{_PREFIX}*/bus"):  # made only after the lock is held
        with contextlib.suppress(OSError), _locked(socket.parent, fcntl.LOCK_NB):
            shutil.rmtree(socket.parent)
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent, ignore_cleanup_errors=True) as folder,
        _locked(Path(folder)),
    ):
        yield Path(folder)


@contextlib.contextmanager
def _locked(folder: Path, flags: int = 0) -> Iterator[None]:
    with opened_folder(folder) as handle:
        fcntl.flock(handle, fcntl.LOCK_EX | flags)
        yield
