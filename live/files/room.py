"""How much of a disk livetrack leaves free."""

import shutil
from pathlib import Path

_RESERVE_BYTES = 500_000_000
_RESERVE_SHARE = 0.1  # of a small disk


def room(path: Path) -> tuple[int, float]:
    """The free bytes of the disk that has, or would have, this path; and its reserve."""
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    usage = shutil.disk_usage(nearest)
    return usage.free, min(_RESERVE_BYTES, _RESERVE_SHARE * usage.total)


def is_short(path: Path) -> bool:
    free, reserve = room(path)
    return free < reserve
