"""Kinds of file, going by their names."""

import re
from pathlib import Path

from live.errors import InputError

IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm")
VIDEO_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi")
POINTS_SUFFIX = ".pts"


def numbered_images(folder: Path) -> list[Path]:
    """A folder's images, with 2 before 10."""
    if not (paths := _numbered(folder, IMAGE_SUFFIXES)):
        raise InputError(f"The folder {folder} has no images ({' '.join(IMAGE_SUFFIXES)}).")
    return paths


def numbered_points(folder: Path) -> list[Path]:
    """Its .pts files likewise. There may be none."""
    return _numbered(folder, (POINTS_SUFFIX,))


def last_number(path: Path) -> int | None:
    """The last number in a file's name, which is usually its frame's."""
    numbers = re.findall(r"[0-9]+", path.stem)
    return int(numbers[-1]) if numbers else None


def _numbered(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    from natsort import natsorted  # few runs need it, and every command loads this file

    try:
        paths = [path for path in folder.iterdir() if path.suffix.lower() in suffixes]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from None
    return natsorted(
        (path for path in paths if not path.name.startswith(".")), lambda path: path.name.lower()
    )
