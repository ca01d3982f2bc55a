"""Writes a camera's messages as JSON lines."""

import contextlib
import errno
import math
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, ClassVar

import msgspec

from live.files.disk_budget import Bounds, DiskBudget, Part, is_marked
from live.files.numbering import existing_parts, next_number, numbered
from live.files.pause import Pause

_FIRST_TOPIC = "tracks"
_MARK = '{"v":1,"camera":'
_PART_BYTES = 100_000_000


class LogSource(msgspec.Struct, kw_only=True):
    """What each part of a log says of its video. It has no address, since that may hold a secret."""

    topic: ClassVar[str] = "source"

    v: int = 1
    camera: str = ""
    live: bool = False
    file: str | None = None
    start: float | None = None
    """When its first frame was filmed, in Unix seconds."""
    privacy: list[list[tuple[float, float]]] = []

    def filmed(self, pts: float, decoded: float) -> float | None:
        if self.start is not None:
            return self.start + pts
        return decoded if self.live else None


def log_path(folder: Path | str, topic: str = _FIRST_TOPIC, number: int = 0) -> Path:
    first = Path(folder, f"{topic}.jsonl")
    return numbered(first, number) if number else first


class Log:
    """Of a live source, it goes on in numbered parts, each with a file a topic, and replaces nothing."""

    def __init__(
        self, folder: str, topics: Sequence[str], always: Sequence[str], bounds: Bounds, source: LogSource
    ) -> None:
        """Files that there are `always` are made together, and others with their first message."""
        self._folder, self._bounds, self._source = Path(folder), bounds, source
        self._topics, self._always = [*topics, source.topic], [*always, source.topic]
        self.pause = Pause(f"The log in {folder}", self._folder)
        self._budget: DiskBudget | None = None
        self._files: dict[str, BinaryIO] = {}
        self._held: list[tuple[str, bytes]] = []
        self._number, self._bytes, self._ends_at = -1, 0, math.inf

    def write(self, topic: str, body: bytes, is_live: bool) -> None:
        """Nothing is touched until the first tracks, so a refused box leaves an older log whole."""
        if self.pause.is_on():
            return self._close_part()
        self._held.append((topic, body))
        try:
            if topic == _FIRST_TOPIC and (not self._files or (is_live and self._is_full)):
                self._begin_part(is_live)
            while self._files and self._held:
                self._append(*self._held.pop(0))
        except OSError as error:
            self._close_part()
            self._held.clear()
            self.pause.begin(error.strerror)

    def make_room(self) -> None:
        if self._budget:
            self._budget.make_room(self._bytes)

    def close(self) -> None:
        self._close_part()
        if self._budget:
            self._budget.finish()

    @property
    def _is_full(self) -> bool:
        is_large = self._bytes > _PART_BYTES or self._bounds.is_too_large(self._bytes)
        return (
            is_large
            or time.monotonic() > self._ends_at
            or not os.fstat(self._files[_FIRST_TOPIC].fileno()).st_nlink
        )

    def _begin_part(self, is_live: bool) -> None:
        self._close_part()
        self._folder.mkdir(parents=True, exist_ok=True)
        firsts = [log_path(self._folder, topic) for topic in self._topics]
        if is_live:
            self._number = max(next_number(*firsts), max(self._number, 1) + 1 if self._number >= 0 else 0)
            self._budget = self._budget or DiskBudget(self._bounds, self._folder, self._earlier_parts)
        else:  # the user has been asked about an earlier log, which would pass for part of this one
            self._number = 0
            for path in (path for first in firsts for path in existing_parts(first).values()):
                if is_marked(path, _MARK):
                    path.unlink()
        self._ends_at = time.monotonic() + self._bounds.part_seconds
        for topic in self._always:
            self._files[topic] = open(log_path(self._folder, topic, self._number), "wb", 0)  # noqa: SIM115
        self._source.live = is_live
        self._append(self._source.topic, msgspec.msgpack.encode(self._source))

    def _close_part(self) -> None:
        if self._files and self._budget:
            self._budget.adopt(self._part(self._number))
        while self._files:
            with contextlib.suppress(OSError):
                self._files.popitem()[1].close()
        self._bytes = 0

    def _part(self, number: int) -> Part:
        """A file of such a name may also be a user's node's."""
        paths = [log_path(self._folder, topic, number) for topic in self._topics if topic != _FIRST_TOPIC]
        ours = [
            path for path in paths if is_marked(path, _MARK) or (path.is_file() and not path.stat().st_size)
        ]
        return Part([*ours, log_path(self._folder, _FIRST_TOPIC, number)])

    def _earlier_parts(self) -> Iterator[Part]:
        for number, path in existing_parts(log_path(self._folder)).items():
            if number < self._number and is_marked(path, _MARK):
                yield self._part(number)

    def _append(self, topic: str, body: bytes) -> None:
        if topic not in self._files:
            self._files[topic] = open(log_path(self._folder, topic, self._number), "ab", 0)  # noqa: SIM115
        file, line = self._files[topic], msgspec.json.encode(msgspec.msgpack.decode(body)) + b"\n"
        self._bytes += (written := file.write(line))
        if written < len(line):  # the disk is full: leave no half line
            file.truncate(file.tell() - written)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
