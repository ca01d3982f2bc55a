"""Bounds a series of videos on disk by deleting the oldest."""

import contextlib
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

_HEADER_BYTES = 4096


def is_marked(path: Path, mark: str) -> bool:
    """Whether a video's header has this comment, by which it is known for ours by more than its name."""
    with contextlib.suppress(OSError):
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                return mark.encode(errors="replace") in file.read(_HEADER_BYTES)
    return False


class DiskBudget:
    def __init__(self, most_bytes: float | None, mark: str, companions: Sequence[str] = ()) -> None:
        """`companions` are the suffixes of the files that go with a video."""
        self._most_bytes, self._mark, self._companions = most_bytes, mark, companions
        self._finished: deque[tuple[Path, int]] = deque()
        self._finished_bytes = 0
        self._deleter = ThreadPoolExecutor(1)
        self._deletions: deque[Future[None]] = deque()

    def is_too_large(self, open_bytes: int) -> bool:
        """Whether one video has grown so far that deleting it would leave too little."""
        return self._most_bytes is not None and open_bytes > self._most_bytes / 2

    def adopt(self, video: Path) -> None:
        """Takes a finished video as the newest, if it has the mark."""
        if self._most_bytes and is_marked(video, self._mark):
            size = 0
            for path in self._files(video):
                with contextlib.suppress(OSError):
                    size += path.stat().st_size
            self._finished.append((video, size))
            self._finished_bytes += size

    def make_room(self, open_bytes: int = 0) -> None:
        """The files go in the background, because a long purge would hold up the frames."""
        while self._most_bytes and self._finished and self._finished_bytes + open_bytes > self._most_bytes:
            video, size = self._finished.popleft()
            self._finished_bytes -= size
            self._deletions.append(self._deleter.submit(self._delete, video))
        while self._deletions and self._deletions[0].done():
            self._deletions.popleft().result()

    def finish(self) -> None:
        self.make_room()
        while self._deletions:
            self._deletions.popleft().result()

    def _delete(self, video: Path) -> None:
        for path in self._files(video) if video.exists() else ():  # or it was renamed, to keep it
            path.unlink(missing_ok=True)

    def _files(self, video: Path) -> list[Path]:
        """The video is last, because without its mark the others would never be deleted."""
        return [*(video.with_suffix(suffix) for suffix in self._companions), video]
