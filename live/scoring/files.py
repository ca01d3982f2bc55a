"""Reads label files."""

import math
import re
from pathlib import Path

import numpy as np

from live.errors import InputError
from live.files.text import read_text
from live.imaging.geometry import Array

_LARGEST_LABEL = 1e30  # so that areas do not overflow


def read_rows(path: Path) -> Array:
    return read_table(path)[1]


def read_table(path: Path) -> tuple[list[str], Array]:
    """The words of its header, if any, and its numbers, split by commas, semicolons, tabs or spaces."""
    header: list[str] = []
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
                header = words
                continue
            raise InputError(f"{path}, line {number}: {line[:40]!r} is not a row of numbers.") from None
        if any(_LARGEST_LABEL < abs(value) < math.inf for value in row):
            raise InputError(f"{path}, line {number}: {line[:40]!r} has a number too large for a label.")
        if rows and len(row) != len(rows[0]) and all(map(math.isnan, row)):
            row = [math.nan] * len(rows[0])
        if rows and len(row) != len(rows[0]):
            raise InputError(
                f"{path}, line {number}: {len(row)} numbers, where the first row has {len(rows[0])}."
            )
        rows.append(row)
    if not rows:
        raise InputError(f"{path} has no rows of numbers.")
    return header if len(header) == len(rows[0]) else [], np.array(rows)
