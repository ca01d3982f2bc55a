"""A run's recording: which files it goes to, and how much disk they may use."""

import contextlib
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import av

from live.errors import RunError
from live.imaging.picture import Planes
from live.video.recording.recorder import Recorder, VideoFormat

_HEADER_BYTES = 4096


class Recording:
    """Goes to `path`, or in segments to `path-000001.mp4` and on. A numbered file is never replaced.

    A restart or a change of format also starts a numbered file.
    """

    def __init__(
        self, path: Path, resumed: bool = False, segment: float | None = None, most_bytes: float | None = None
    ) -> None:
        self._path, self._resumed, self._segment, self._most_bytes = path, resumed, segment, most_bytes
        # In each segment's header, so that one is known for ours by more than its name.
        self._mark = f"livetrack segment of {path.name}" if segment else ""
        self._recorder: Recorder | None = None
        self.file = self._next_path()
        """The one being written, or about to be."""
        self._finished: deque[tuple[Path, int]] = deque()
        self._finished_bytes = 0
        if most_bytes:
            for _, earlier in sorted(self._numbered().items()):
                self._adopt(earlier)

    def write(self, planes: Planes, pts: float, format: VideoFormat) -> None:
        with self._guarded():
            if (
                self._recorder is None
                or self._recorder.format != format
                or self._is_full(self._recorder, pts)
            ):
                if self._recorder:
                    self.close()
                    self.file = self._next_path()
                self._recorder = Recorder(self.file, format, self._mark)
            self._recorder.write(planes, pts)
            self._make_room(self._recorder.bytes)

    def close(self) -> None:
        recorder, self._recorder = self._recorder, None
        if recorder:
            with self._guarded():
                recorder.close()
            if self._most_bytes:
                self._adopt(recorder.path)
                self._make_room(0)

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (OSError, av.FFmpegError) as error:
            with contextlib.suppress(RunError):
                self.close()
            raise RunError(f"The recording {self._path} stopped: {error.strerror}.") from None

    def _is_full(self, recorder: Recorder, pts: float) -> bool:
        if self._segment is None or recorder.start is None:
            return False
        too_large = self._most_bytes is not None and recorder.bytes > self._most_bytes / 2
        return too_large or pts - recorder.start > self._segment - 1e-4

    def _adopt(self, path: Path) -> None:
        with contextlib.suppress(OSError), path.open("rb") as file:
            if self._mark.encode(errors="replace") in file.read(_HEADER_BYTES):
                self._finished.append((path, path.stat().st_size))
                self._finished_bytes += self._finished[-1][1]

    def _make_room(self, open_bytes: int) -> None:
        while self._most_bytes and self._finished and self._finished_bytes + open_bytes > self._most_bytes:
            path, size = self._finished.popleft()
            self._finished_bytes -= size
            path.unlink(missing_ok=True)

    def _next_path(self) -> Path:
        if not self._segment and not (self._resumed and self._path.exists()):
            self._resumed = True
            return self._path
        last = max(self._numbered(), default=0 if self._segment else 1)
        return self._path.with_stem(f"{self._path.stem}-{last + 1:06}")

    def _numbered(self) -> dict[int, Path]:
        pattern = re.compile(rf"{re.escape(self._path.stem)}-([0-9]{{6,}}){re.escape(self._path.suffix)}")
        matches = ((pattern.fullmatch(path.name), path) for path in self._path.parent.glob("*"))
        return {int(found[1]): path for found, path in matches if found}
