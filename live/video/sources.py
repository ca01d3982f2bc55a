"""Opens whichever kind of source a user named."""

from collections.abc import Callable
from pathlib import Path

from live.video.files import ImageFolder, VideoFile
from live.video.location import Location
from live.video.source import Source
from live.video.stream import Stream
from live.video.webcam import Webcam

_FOLDER_FPS = 30.0


def open_source(
    location: Location,
    warn: Callable[[str], None],
    size: tuple[int, int] | None = None,
    fps: float | None = None,
) -> Source:
    source: Source
    if location.kind == "webcam":
        source = Webcam(location, size, fps)
    elif location.is_live:
        source = Stream(location)
    elif location.kind == "file" and Path(location.text).is_dir():
        source = ImageFolder(Path(location.text), fps or _FOLDER_FPS)
    else:
        source = VideoFile(location)
    source.warn = warn
    return source
