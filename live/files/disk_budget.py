"""Bounds a series of files, in bytes and in age, by deleting the oldest."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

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

    def __init__(
        self,
        bounds: Bounds,
        folder: Path,
        listing: Callable[[], Iterable[Part]],
        announce: Callable[[list[Path]], None] = lambda names: None,
    ) -> None:
        """`listing` gives the parts that there are, oldest first. `announce` gets those about to go."""
        self._bounds, self._folder, self._listing, self._announce = bounds, folder, listing, announce
        self._parts: dict[Path, tuple[Part, int]] = {}
        self._listed: tuple[int, int] | None = None  # the folder's device and inode
        self._bytes, self._fitting_bytes, self._due = 0, math.inf, 0.0
        self._worker = ThreadPoolExecutor(1)
        self._work: Future[Any] = self._worker.submit(self._list)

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
        is_due = time.monotonic() > self._due or (self._parts and self._is_over(self._bytes + open_bytes))
        if any(self._bounds) and is_due and self._work.done():
            self._work.result()
            self._due = time.monotonic() + _LOOK_SECONDS
            self._work = self._worker.submit(self._tidy, open_bytes)

    def finish(self) -> None:
        if any(self._bounds):
            self._worker.submit(self._tidy, 0).result()

    def _list(self) -> bool:
        """Afresh whenever the folder is another, as after a mount. Says whether it is there."""
        with contextlib.suppress(OSError):
            found = self._folder.stat()
            if any(self._bounds) and (found.st_dev, found.st_ino) != self._listed:
                self._parts, self._bytes = {}, 0
                self._add(self._listing())
                self._listed = found.st_dev, found.st_ino
            return True
        return False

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

    def _is_over(self, size: int) -> bool:
        most = self._bounds.most_bytes
        return most is not None and size > min(most, self._fitting_bytes)

    def _tidy(self, open_bytes: int) -> None:
        """What cannot be deleted now is tried again."""
        with contextlib.suppress(OSError):
            if self._list() and (names := self._unwanted(open_bytes)):
                self._announce(names)
                for name in names:
                    for path in self._parts[name][0].files:
                        path.unlink(missing_ok=True)
                    self._remove(name)

    def _unwanted(self, open_bytes: int) -> list[Path]:
        # On a disk too small for its bound it stops growing. Shrinking would only feed other writers.
        (free, reserve), size = room(self._folder), self._bytes + open_bytes
        self._fitting_bytes = min(self._fitting_bytes, max(size, reserve)) if free < 2 * reserve else math.inf
        unwanted, gone, undated = [], [], []
        for name, (part, part_bytes) in self._parts.items():
            if not name.exists():
                gone.append(name)
            elif name.stat().st_mtime < CLOCK_IS_SET < time.time():
                undated.append(part)
                continue
            elif self._is_over(size) or self._has_expired(part):
                unwanted.append(name)
            else:
                break
            size -= part_bytes
        for name in gone:
            self._remove(name)
        for part in undated:  # written before the machine knew the date, so it counts from now
            os.utime(part.files[-1])
            self._add([part])
        return unwanted

    def _has_expired(self, part: Part) -> bool:
        made = min(part.files[-1].stat().st_mtime, part.made if part.made > CLOCK_IS_SET else math.inf)
        return made < time.time() - (self._bounds.most_seconds or math.inf)
