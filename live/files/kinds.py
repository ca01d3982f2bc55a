"""Kinds of file, going by their names."""

import re
from pathlib import Path

from live.errors import InputError

IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm")
VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi")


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
