"""A run's recording: which files it goes to, and how much disk they may use."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Generic

from live.bus.packets import Packet, PicturePacket
from live.imaging.picture import Planes
from live.video.recording.copied_file import CopiedFile
from live.video.recording.disk_budget import DiskBudget
from live.video.recording.encoder import VideoFormat
from live.video.recording.recorder import F, Recorder, guarded


class FileSeries(Generic[F]):
    """Goes to `path`, or in segments to `path-000001.mp4` and on. A numbered file is never replaced.

    A restart or a change of format also starts a numbered file.
    """

    def __init__(
        self, path: Path, resumed: bool = False, segment: float | None = None, most_bytes: float | None = None
    ) -> None:
        self._path, self._resumed, self._segment = path, resumed, segment
        self._mark = f"livetrack segment of {path.name}" if segment else ""
        self._recorder: F | None = None
        self.on_part: Callable[[Path], None] = lambda file: None
        self.notify: Callable[[str], None] = lambda text: None
        self.file = self._next_path()
        """The one being written, or about to be."""
        self._budget = DiskBudget(most_bytes, self._mark)
        for _, earlier in sorted(self._numbered().items()):
            self._budget.adopt(earlier)

    def close(self) -> None:
        self._close_part()
        self._budget.finish()

    def _close_part(self) -> None:
        recorder, self._recorder = self._recorder, None
        if recorder:
            with self._guarded():
                recorder.close()
            self._budget.adopt(recorder.path)

    def _guarded(self) -> AbstractContextManager[None]:
        return guarded(f"The recording {self._path}", self._close_part)

    def _move_on(self, open_part: Callable[[Path], F]) -> F:
        if self._recorder:
            was_gone = self._recorder.is_gone
            self._close_part()
            gone, self.file = self.file, self._next_path()
            if was_gone:
                self.notify(f"{gone} was deleted or moved. The recording goes on in {self.file}")
        self._recorder = open_part(self.file)
        self.on_part(self.file)
        return self._recorder

    def _must_end(self, recorder: F, pts: float) -> bool:
        if self._segment is None or recorder.start is None:
            return recorder.is_gone
        is_full = self._budget.is_too_large(recorder.bytes) or pts - recorder.start > self._segment - 1e-4
        return is_full or recorder.is_gone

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


class Recording(FileSeries[Recorder]):
    def write(self, planes: Planes, pts: float, format: VideoFormat) -> None:
        with self._guarded():
            file = self._recorder
            if file is None or file.format != format or self._must_end(file, pts):
                file = self._move_on(lambda path: Recorder(path, format, self._mark))
            file.write(planes, pts)
            self._budget.make_room(file.bytes)


class CopiedRecording(FileSeries[CopiedFile]):
    """Of the camera's own packets, so a file can start only at a key frame."""

    def write(self, packet: Packet) -> None:
        with self._guarded():
            if isinstance(packet, PicturePacket) and packet.is_key:
                file = self._recorder
                if file is None or not file.fits(packet) or self._must_end(file, packet.pts):
                    self._move_on(lambda path: CopiedFile(path, packet, self._mark))
            if self._recorder:
                self._recorder.add(packet)
                self._budget.make_room(self._recorder.bytes)
