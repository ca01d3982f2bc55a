"""Writes fragmented MP4, which plays up to its last fragment however the writer ends."""

import contextlib
import errno
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar

import av

from live.files.pause import Pause
from live.imaging.picture import Planes
from live.video.recording.encoder import TIME_BASE, Encoded, Encoder, VideoFormat
from live.video.recording.mp4_boxes import trim
from live.video.sources.containers import padded_packet

_KEY_FRAME_SECONDS = 2.0
_FRAGMENTED = "frag_keyframe+empty_moov+default_base_moof"
FRAGMENT_SECONDS = 0.5
# Times are in microseconds. Whoever writes two tracks has interleaved them, so neither waits for the other.
_MUXER = {"frag_duration": f"{1e6 * FRAGMENT_SECONDS:.0f}", "flush_packets": "1", "max_interleave_delta": "1"}


class Mp4File:
    def __init__(self, path: Path, comment: str, indexed: bool, flags: str = "") -> None:
        """If `indexed`, closing makes it an ordinary MP4, in which every player can seek."""
        self.path, self._is_indexed = path, indexed
        path.parent.mkdir(parents=True, exist_ok=True)
        options = {**_MUXER, "movflags": _FRAGMENTED + flags + "+hybrid_fragmented" * indexed}
        self._container = av.open(f"file:{path}", "w", format="mp4", container_options=options)
        self._container.metadata["comment"] = comment.encode(errors="replace").decode()
        self.bytes = self._whole_bytes = 0
        self.start: float | None = None
        self._written: BinaryIO | None = (
            None  # keeps what was written within reach, whatever befalls its name
        )

    @property
    def is_gone(self) -> bool:
        """Whether it has been deleted or moved while open."""
        return self._written is not None and not self.path.exists()

    def sync(self) -> None:
        """Has what is written outlast a power cut."""
        if self._written:
            os.fsync(self._written.fileno())

    def close(self, put_back: bool = False) -> None:
        """If `put_back`, a file that is gone is written again under its name."""
        with self._written or contextlib.nullcontext():
            try:
                self._container.close()
            finally:
                was_torn = self._written and self.path.is_file() and trim(self.path, self._whole_bytes)
            if was_torn:  # PyAV does not always tell of it
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if self._is_indexed:  # its header has just been changed to point to its end
                self.sync()
            if put_back and self._written and self.is_gone:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                with self.path.open("xb") as file:
                    shutil.copyfileobj(self._written, file)

    def _mux(self, packets: list[av.Packet]) -> None:
        self._container.mux(packets)
        if packets and self._written is None:
            self._written = self.path.open("rb")
        if self._written:
            self._whole_bytes = os.fstat(self._written.fileno()).st_size


F = TypeVar("F", bound=Mp4File)


class VideoFile(Mp4File):
    """Of what an encoder gives."""

    def __init__(self, path: Path, encoder: Encoder, comment: str = "", indexed: bool = False) -> None:
        super().__init__(path, comment, indexed)
        self._stream = self._container.add_stream_from_template(encoder.stream)
        self._stream.time_base = TIME_BASE
        self._ticks = -1

    def add(self, encoded: Encoded) -> None:
        """The first must be a key frame."""
        if self.start is None:
            self.start = encoded.pts
        ticks = max(round((encoded.pts - self.start) / TIME_BASE), self._ticks + 1)
        packet = padded_packet(encoded.data)
        packet.stream, packet.time_base, packet.is_keyframe = self._stream, TIME_BASE, encoded.is_key
        packet.pts = packet.dts = ticks
        packet.duration = min(ticks - self._ticks, 90_000) if ticks else 3000
        self._mux([packet])
        self._ticks, self.bytes = ticks, self.bytes + len(encoded.data)


class Recorder(VideoFile):
    """A file with an encoder of its own."""

    def __init__(self, path: Path, format: VideoFormat, comment: str = "") -> None:
        self.format, self._encoder = format, Encoder(format, _KEY_FRAME_SECONDS)
        super().__init__(path, self._encoder, comment)

    def write(self, planes: Planes, pts: float) -> None:
        self.add(self._encoder.encode(planes, pts))

    def close(self, put_back: bool = False) -> None:
        self._encoder.close()
        super().close(put_back)


def plays(path: Path) -> bool:
    """A writer that is killed, or meets a full disk, in its first half second leaves a file that does not."""
    with contextlib.suppress(OSError, av.FFmpegError, IndexError):
        if path.is_file():
            with av.open(f"file:{path}", format="mp4") as container:
                return next(container.decode(video=0), None) is not None
    return False


@contextlib.contextmanager
def guarded(pause: Pause, close: Callable[[], None]) -> Iterator[None]:
    """Turns a full disk, or the like, into a pause, and keeps what was written."""
    try:
        yield
    except (OSError, av.FFmpegError) as error:
        with contextlib.suppress(OSError, av.FFmpegError):
            close()
        pause.begin(error.strerror)
