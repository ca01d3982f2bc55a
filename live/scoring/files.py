"""Reads logs and label files."""

import math
import re
from pathlib import Path

import msgspec
import numpy as np

from live.bus.messages import Tracks
from live.errors import InputError
from live.files.logs import log_path
from live.files.text import read_text
from live.imaging.geometry import Array


def read_log(path: Path) -> list[Tracks]:
    """The tracks in a log's folder, or in its tracks.jsonl."""
    path = log_path(path) if path.is_dir() else path
    messages, text = [], read_text(path)
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                messages.append(msgspec.json.decode(line, type=Tracks))
        except (msgspec.DecodeError, RecursionError) as error:
            if number < len(lines) or not messages:  # a killed run may leave half a last line
                raise InputError(f"{path}, line {number}: not a tracks message ({error}).") from None
    if not messages:
        raise InputError(f"{path} has no messages.")
    return messages


def read_rows(path: Path) -> Array:
    """A table of numbers, split by commas, semicolons, tabs or spaces. It may have a header."""
    rows: list[list[float]] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = re.split(r"\s*[,;]\s*|\s+", re.sub(r"[\"']", "", line).strip().rstrip(",; "))
        if words == [""] or words[0] == "#":
            continue
        if re.search(r"[0-9],[0-9]", line) and re.search(r"[0-9][;\t ]+-?[0-9]", line):
            raise InputError(f"{path}, line {number}: {line[:40]!r} has decimal commas. Use points.")
        try:
            row = [float(word.replace("−", "-")) for word in words]
        except ValueError:
            if not rows and not any(re.fullmatch(r"-?[0-9.]+", word) for word in words):
                continue
            raise InputError(f"{path}, line {number}: {line[:40]!r} is not a row of numbers.") from None
        if rows and len(row) != len(rows[0]) and all(map(math.isnan, row)):
            row = [math.nan] * len(rows[0])
        if rows and len(row) != len(rows[0]):
            raise InputError(
                f"{path}, line {number}: {len(row)} numbers, where the first row has {len(rows[0])}."
            )
        rows.append(row)
    if not rows:
        raise InputError(f"{path} has no labels.")
    return np.array(rows)
