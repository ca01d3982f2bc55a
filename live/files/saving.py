"""Checks that a file can be written, and writes it whole or not at all."""

import contextlib
import os
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from live.errors import InputError, NotYet


def write_whole(path: Path, content: bytes, private: bool = False) -> None:
    """Even a power cut leaves either the old file or the new one."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with open(draft, "wb", opener=partial(os.open, mode=0o600 if private else 0o666)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    with contextlib.suppress(OSError), opened_folder(path.parent) as folder:  # some network disks refuse
        os.fsync(folder)


@contextlib.contextmanager
def opened_folder(folder: Path) -> Iterator[int]:
    handle = os.open(folder, os.O_RDONLY)
    try:
        yield handle
    finally:
        os.close(handle)


def save_whole(path: Path, content: bytes, private: bool = False) -> None:
    """The same, for a path that the user gave."""
    try:
        write_whole(path, content, private)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def dated_path(camera: str, suffix: str, folder: Path = Path()) -> Path:
    """An unused name, for what is saved without the user naming it."""
    first = path = Path(folder, f"livetrack-{camera}-{time.strftime('%Y%m%d-%H%M%S')}{suffix}").absolute()
    count = 1
    while path.exists():
        count += 1
        path = first.with_stem(f"{first.stem}-{count}")
    return path


def check_writable(path: Path, overwrite: bool) -> None:
    try:
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    except OSError as error:
        raise NotYet(f"Cannot write {path}: {error.strerror}.") from None
    if nearest == path and path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if nearest == path and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or add --overwrite.")
    if nearest != path and not nearest.is_dir():
        raise InputError(f"Cannot write {path}: {nearest} is not a folder.")
    if not os.access(nearest, os.W_OK):
        raise NotYet(f"Cannot write {path}: permission denied.")


def check_folder(folder: Path) -> None:
    """That files can be added to it, once it is made."""
    try:
        check_writable(folder / "…", overwrite=True)
    except InputError as error:
        raise type(error)(str(error).replace(str(folder / "…"), f"in {folder}")) from None
