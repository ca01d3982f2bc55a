"""Video files and folders of images."""

import re
from collections.abc import Generator, Iterator
from pathlib import Path

import av
from av.video.reformatter import VideoReformatter

from live.errors import InputError
from live.video.containers import open_container
from live.video.location import Location
from live.video.source import Decoded, Source, decoded

IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm")


def numbered_images(folder: Path) -> list[Path]:
    """A folder's images, with 2 before 10."""

    def order(path: Path) -> list[str | int]:
        parts = re.split(r"([0-9]+)", path.name.lower())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    try:
        paths = [path for path in folder.iterdir() if path.suffix.lower() in IMAGE_SUFFIXES]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from None
    paths = [path for path in paths if not path.name.startswith(".")]
    if not paths:
        raise InputError(f"The folder {folder} has no images ({' '.join(IMAGE_SUFFIXES)}).")
    return sorted(paths, key=order)


class VideoFile(Source):
    def __init__(self, location: Location) -> None:
        self._location = location

    def frames(self) -> Generator[Decoded, None, None]:
        where = self._location
        try:
            # "file:" keeps a name with a colon from being read as a protocol.
            name = where.urls[0] if where.kind == "url" else f"file:{where.text}"
            container = open_container(name, timeout=(30, 30))
        except av.FFmpegError as error:
            raise InputError(f"Cannot open {where} as a video: {error.strerror}.") from None
        with container:
            stream = container.streams.best("video")
            if not isinstance(stream, av.VideoStream):
                raise InputError(f"{where} has no video in it.")
            seconds = (container.duration or 0) / av.time_base
            self.length = stream.frames or round(seconds * (stream.average_rate or 0)) or None
            self._damaged, self._packets = False, 0
            count, first, last, reformatter = 0, None, None, VideoReformatter()
            for count, frame in enumerate(self._decode(container, stream), 1):
                first, last = frame.time if count == 1 else first, frame.time
                yield decoded(frame, reformatter)
            if not count:
                raise InputError(f"No frame of {where} can be decoded.")
            short = self._packets < stream.frames - 1
            if len(container.streams) == 1 and first is not None and last is not None and not stream.frames:
                short = last - first < seconds - (container.start_time or 0) / av.time_base - 0.5
            if self._damaged or short:
                self.warn(f"{where} is truncated or damaged. Used the {count} frames that it has.")

    def _decode(
        self, container: av.container.InputContainer, stream: av.VideoStream
    ) -> Iterator[av.VideoFrame]:
        stream.codec_context.thread_count = 1
        try:
            for packet in container.demux(stream):
                self._packets += packet.size > 0
                self._damaged |= packet.is_corrupt
                try:
                    yield from packet.decode()
                except av.InvalidDataError:
                    self._damaged = True
        except av.FFmpegError:
            self._damaged = True
            yield from stream.decode(None)


class ImageFolder(Source):
    def __init__(self, folder: Path, fps: float) -> None:
        self._paths, self._fps = numbered_images(folder), fps
        self.length = len(self._paths)

    def frames(self) -> Generator[Decoded, None, None]:
        reformatter, any_read = VideoReformatter(), False
        for index, path in enumerate(self._paths):
            try:
                with open_container(f"file:{path}", {"pattern_type": "none"}) as container:
                    frame = next(container.decode(video=0))
            except (av.FFmpegError, StopIteration, IndexError):
                self.warn(f"Skipped {path}, which is not a readable image.")
                continue
            any_read = True
            yield decoded(frame, reformatter)._replace(stamp=index / self._fps)
        if not any_read:
            raise InputError(f"No image in {self._paths[0].parent} can be read.")
