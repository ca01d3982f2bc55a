"""Single pictures, and folders of them."""

import re
from collections.abc import Generator
from pathlib import Path
from typing import Any

import av

from live.errors import InputError
from live.video.sources.containers import open_container
from live.video.sources.decoder import Decoder
from live.video.sources.source import Decoded, Source

IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm")
_FOLDER_FPS = 30.0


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


def read_image(source: Source, file: Any) -> Decoded | None:
    """The first picture in a named or an open file, with no stamp; None if there is none."""
    try:
        with open_container(file, options={"pattern_type": "none"}) as container:  # a % is no pattern
            if container.streams.video and container.streams.video[0].codec_context:
                decoder = Decoder(source, container)
                for frame in container.decode(decoder.stream):
                    return [*decoder.finish(frame), *decoder.flush()][0]._replace(stamp=None)
    except av.FFmpegError:
        pass
    return None


class ImageFolder(Source):
    live = False

    def frames(self) -> Generator[Decoded, None, None]:
        paths, any_read = numbered_images(Path(self.location.text)), False
        self.length = len(paths)
        for index, path in enumerate(paths):
            picture = read_image(self, f"file:{path}")
            if picture is None:
                self.warn_once(f"Skipped {path}, which is not a readable image.")
                continue
            any_read = True
            yield picture._replace(stamp=index / (self.options.fps or _FOLDER_FPS))
        if not any_read:
            raise InputError(f"No image in {self.location} can be read.")
