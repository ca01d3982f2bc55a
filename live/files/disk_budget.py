"""Bounds a series of files, in bytes and in age, by deleting the oldest."""

import contextlib
import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from live.files.room import room
from live.times import CLOCK_IS_SET, DAY

_HEADER_BYTES = 4096
_LOOK_SECONDS = 1.0
_BOUNDED_PART_SECONDS = 600.0


class Bounds(NamedTuple):
    most_bytes: float | None = None
    most_seconds: float | None = None

    @property
    def part_seconds(self) -> float:
        """How long one file of an endless series may go on. Only whole files are deleted."""
        return min(_BOUNDED_PART_SECONDS, (self.most_seconds or math.inf) / 4) if any(self) else DAY

    def is_too_large(self, open_bytes: int) -> bool:
        """Whether one part has grown so far that deleting it would leave too little."""
        return self.most_bytes is not None and open_bytes > self.most_bytes / 2


UNBOUNDED = Bounds()


class Part(NamedTuple):
    files: list[Path]
    """The last is the one that it is known by. Renaming that keeps them all."""
    made: float = math.inf
    """When, if that was before it was last written."""


def is_marked(path: Path, mark: str) -> bool:
    """Whether a file's header has this text, by which it is known for ours by more than its name."""
    with contextlib.suppress(OSError):
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                return mark.encode(errors="replace") in file.read(_HEADER_BYTES)
    return False


class DiskBudget:
    """It works in a thread, because a year's files take seconds to list or to delete."""

    def __init__(self, bounds: Bounds, folder: Path, earlier: Callable[[], Iterable[Part]]) -> None:
        """`earlier` gives the parts that are there already, oldest first."""
        self._bounds, self._folder = bounds, folder
        self._parts: dict[Path, tuple[Part, int]] = {}
        self._bytes, self._fitting_bytes, self._due = 0, math.inf, 0.0
        self.deleted: deque[Path] = deque()
        """For the owner to take."""
        self._worker = ThreadPoolExecutor(1)
        self._work = self._worker.submit(lambda: self._add(earlier() if any(bounds) else ()))

    def adopt(self, part: Part) -> None:
        """Takes a finished one as the newest."""
        if any(self._bounds):
            self._worker.submit(self._add, [part])
            self._due = 0.0

    def release(self, name: Path) -> None:
        """Called before a file is written anew, which must not then be deleted as the old one."""
        if any(self._bounds) and name.exists():
            self._worker.submit(self._remove, name).result()

    def make_room(self, open_bytes: int = 0) -> None:
        """Called often, with the size of the part that is being written."""
        is_due = time.monotonic() > self._due or (self._parts and self._is_over(open_bytes))
        if any(self._bounds) and is_due and self._work.done():
            self._work.result()
            self._due = time.monotonic() + _LOOK_SECONDS
            self._work = self._worker.submit(self._tidy, open_bytes)

    def finish(self) -> None:
        self._worker.submit(self._tidy, 0).result()

    def _add(self, parts: Iterable[Part]) -> None:
        for part in parts:
            size = 0
            for path in part.files:
                with contextlib.suppress(OSError):
                    size += path.stat().st_size
            self._remove(part.files[-1])
            self._parts[part.files[-1]], self._bytes = (part, size), self._bytes + size

    def _remove(self, name: Path) -> None:
        self._bytes -= self._parts.pop(name, (None, 0))[1]

    def _is_over(self, open_bytes: int) -> bool:
        most = self._bounds.most_bytes
        return most is not None and self._bytes + open_bytes > min(most, self._fitting_bytes)

    def _tidy(self, open_bytes: int) -> None:
        """What cannot be deleted now is tried again."""
        with contextlib.suppress(OSError):
            # On a disk too small for its bound it stops growing. Shrinking would only feed other writers.
            free, reserve = room(self._folder)
            fitting = min(self._fitting_bytes, max(self._bytes + open_bytes, reserve))
            self._fitting_bytes = fitting if free < 2 * reserve else math.inf
            while self._parts:
                name, (part, _) = next(iter(self._parts.items()))
                if name.exists():
                    if not (self._is_over(open_bytes) or self._has_expired(part)):
                        break
                    for path in part.files:
                        path.unlink(missing_ok=True)
                self._remove(name)
                self.deleted.append(name)

    def _has_expired(self, part: Part) -> bool:
        """One that was written before the machine knew the date counts from when it does."""
        if self._bounds.most_seconds is None:
            return False
        if (written := part.files[-1].stat().st_mtime) < CLOCK_IS_SET:
            for other, _ in list(self._parts.values()) if time.time() > CLOCK_IS_SET else ():
                if other.files[-1].exists() and other.files[-1].stat().st_mtime < CLOCK_IS_SET:
                    os.utime(other.files[-1])
                    self._add([other])
            return False
        return (
            min(written, part.made if part.made > CLOCK_IS_SET else written)
            < time.time() - self._bounds.most_seconds
        )
