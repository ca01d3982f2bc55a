"""Writes a camera's messages as JSON lines."""

import contextlib
import errno
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import msgspec

_OUR_EVENTS = re.compile(rb'\{"v":1,"camera":.*"events":\[.*"zones":\{.*"lines":\{')
_LONGEST_LINE = 2**16


def log_path(folder: Path | str, topic: str = "tracks") -> Path:
    return Path(folder, f"{topic}.jsonl")


class Log:
    def __init__(self, folder: str, topics: Sequence[str], overwrite: bool) -> None:
        """The files of `topics` are made together. That of events is made with its first message."""
        self.folder, self._topics, self._overwrite = folder, topics, overwrite
        self._began: float | None = None
        self._files: dict[str, BinaryIO] = {}
        self._held: list[tuple[str, bytes]] = []

    def resume(self, began: float) -> None:
        """Goes on in the files that the run has written since it `began`, in Unix seconds."""
        self._began = began

    def write(self, topic: str, body: bytes) -> None:
        """Nothing is touched until the first tracks, so a refused box leaves an older log whole."""
        self._held.append((topic, body))
        if not self._files and topic == "tracks":
            Path(self.folder).mkdir(parents=True, exist_ok=True)
            self._files = {name: self._open(name, replace=True) for name in self._topics}
            self._clear_events()
        while self._files and self._held:
            topic, body = self._held.pop(0)
            if topic not in self._files:  # it may have begun after the check for existing files
                self._files[topic] = self._open(topic, replace=self._overwrite)
            self._append(self._files[topic], msgspec.json.encode(msgspec.msgpack.decode(body)) + b"\n")

    def _open(self, topic: str, replace: bool) -> BinaryIO:
        """Always to append, so that lines stay whole if a camera's old copy writes to a shared disk too."""
        path = log_path(self.folder, topic)
        emptied = os.O_TRUNC if replace and self._may_replace(path) else 0
        return open(path, "ab", 0, opener=lambda name, flags: os.open(name, flags | emptied, 0o666))

    def _may_replace(self, path: Path) -> bool:
        """A first start has been checked for files in its way. A later one, on another machine, has not."""
        return self._began is None or (
            self._overwrite and path.exists() and path.stat().st_mtime < self._began
        )

    def _clear_events(self) -> None:
        """An earlier run's would pass for this one's. A file of that name may also be a user's node's."""
        path = log_path(self.folder, "events")
        with contextlib.suppress(OSError), path.open("rb") as file:
            if (
                self._overwrite
                and self._may_replace(path)
                and _OUR_EVENTS.match(file.readline(_LONGEST_LINE))
            ):
                path.unlink()

    @staticmethod
    def _append(file: BinaryIO, line: bytes) -> None:
        written = file.write(line)
        if written < len(line):  # the disk is full: leave no half line
            file.truncate(file.tell() - written)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def close(self) -> None:
        for file in self._files.values():
            file.close()
