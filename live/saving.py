"""Writes a file whole or not at all."""

import time
from pathlib import Path

from live.errors import InputError


def save_whole(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def dated_path(camera: str, suffix: str) -> Path:
    """An unused name in the current folder, for what is saved without the user naming it."""
    first = path = Path(f"livetrack-{camera}-{time.strftime('%Y%m%d-%H%M%S')}{suffix}").absolute()
    count = 1
    while path.exists():
        count += 1
        path = first.with_stem(f"{first.stem}-{count}")
    return path
