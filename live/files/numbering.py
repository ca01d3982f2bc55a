"""A file that goes on in others: `out.mp4`, `out-000002.mp4`, and so on."""

import re
from pathlib import Path


def numbered(first: Path, number: int) -> Path:
    return first.with_stem(f"{first.stem}-{number:06}")


def existing_parts(first: Path) -> dict[int, Path]:
    """In order. The one without a number is 0."""
    pattern = re.compile(rf"{re.escape(first.stem)}(?:-([0-9]{{6,}}))?{re.escape(first.suffix)}")
    matches = ((pattern.fullmatch(path.name), path) for path in first.parent.glob("*"))
    return dict(sorted((int(found[1] or 0), path) for found, path in matches if found))


def next_number(*firsts: Path) -> int:
    """Of the part after all that there are; 0 if there is none."""
    return max((max(number, 1) + 1 for first in firsts for number in existing_parts(first)), default=0)
