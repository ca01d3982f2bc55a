"""A run's recording: which files it goes to, and how much disk they may use."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Generic

from live.bus.packets import Packet, PicturePacket
from live.files.disk_budget import UNBOUNDED, Bounds, DiskBudget, Part, is_marked
from live.files.numbering import existing_parts, next_number, numbered
from live.files.pause import Pause
from live.imaging.picture import Planes
from live.video.recording.copied_file import CopiedFile
from live.video.recording.encoder import VideoFormat
from live.video.recording.recorder import F, Recorder, guarded


class FileSeries(Generic[F]):
    """Goes to `path`, or in segments to `path-000001.mp4` and on. A numbered file is never replaced.

    A pause, a change of format or a file that has grown too long also starts a numbered file.
    """

    def __init__(self, path: Path, segment: float | None = None, bounds: Bounds = UNBOUNDED) -> None:
        self._path, self._segment, self._bounds = path, segment, bounds
        self._mark = f"livetrack segment of {path.name}"
        self._recorder: F | None = None
        self._number = -1
        self.may_replace: Callable[[], bool] = lambda: True
        """Whether the first file is `path`, even if that exists."""
        self.on_part: Callable[[Path], None] = lambda file: None
        self.notify: Callable[[str], None] = lambda text: None
        self.pause = Pause(f"The recording {path}", path.parent)
        self._budget = DiskBudget(bounds, path.parent, self._earlier_parts)

    @property
    def file(self) -> Path:
        """The one being written, or about to be."""
        return self._recorder.path if self._recorder else self._path_of(self._next_number())

    def make_room(self) -> None:
        self._budget.make_room(self._recorder.bytes if self._recorder else 0)

    def close(self) -> None:
        with self._guarded():
            self._close_part()
        self._budget.finish()

    def _earlier_parts(self) -> Iterator[Part]:
        for number, path in existing_parts(self._path).items():
            if is_marked(path, self._mark) and not (self._recorder and number == self._number):
                yield Part([path])

    def _close_part(self) -> None:
        recorder, self._recorder = self._recorder, None
        if recorder:
            try:
                recorder.close()
            finally:
                self._budget.adopt(Part([recorder.path]))

    def _guarded(self) -> AbstractContextManager[None]:
        return guarded(self.pause, self._close_part)

    def _may_write(self) -> bool:
        if self.pause.is_on():
            self._close_part()
        return not self.pause.reason

    def _move_on(self, open_part: Callable[[Path], F]) -> F:
        gone = self._recorder.path if self._recorder and self._recorder.is_gone else None
        self._close_part()
        path = self._path_of(number := self._next_number())
        if gone:
            self.notify(f"{gone} was deleted or moved. The recording goes on in {path}")
        self._budget.release(path)
        self._recorder, self._number = open_part(path), number
        self.on_part(path)
        return self._recorder

    def _must_end(self, recorder: F, pts: float) -> bool:
        seconds = 0.0 if recorder.start is None else pts - recorder.start
        is_long = seconds > (self._segment or self._bounds.part_seconds) - 1e-4
        return is_long or self._bounds.is_too_large(recorder.bytes) or recorder.is_gone

    def _next_number(self) -> int:
        if self._segment:
            return max([self._number, *existing_parts(self._path), 0]) + 1
        if self._number < 0:
            return 0 if self.may_replace() else next_number(self._path)
        return max(next_number(self._path), self._number + 1, 2)

    def _path_of(self, number: int) -> Path:
        return numbered(self._path, number) if number else self._path


class Recording(FileSeries[Recorder]):
    def write(self, planes: Planes, pts: float, format: VideoFormat) -> None:
        with self._guarded():
            if self._may_write():
                file = self._recorder
                if file is None or file.format != format or self._must_end(file, pts):
                    file = self._move_on(lambda path: Recorder(path, format, self._mark))
                file.write(planes, pts)
        self.make_room()


class CopiedRecording(FileSeries[CopiedFile]):
    """Of the camera's own packets, so a file can start only at a key frame."""

    def write(self, packet: Packet) -> None:
        with self._guarded():
            if self._may_write() and isinstance(packet, PicturePacket) and packet.is_key:
                file = self._recorder
                if file is None or not file.fits(packet) or self._must_end(file, packet.pts):
                    self._move_on(lambda path: CopiedFile(path, packet, self._mark))
            if self._recorder:
                self._recorder.add(packet)
        self.make_room()
