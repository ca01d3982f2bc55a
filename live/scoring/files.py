"""Reads logs and label files."""

import math
import os
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import msgspec
import numpy as np

from live.bus.messages import Tracks
from live.errors import InputError
from live.files.logs import log_path
from live.files.numbering import existing_parts
from live.files.text import read_text
from live.imaging.geometry import Array

_FARTHEST = 1e9  # pixels. A target may leave the frame, but past this a log is damaged
_LARGEST_COUNT = 2**53  # frames and ids are compared with labels, which are floats
_LARGEST_LABEL = 1e30  # so that areas do not overflow


def read_log(path: Path) -> list[Tracks]:
    return list(log_messages(path))


def log_messages(path: Path) -> Iterator[Tracks]:
    """The tracks in one file, or in all the parts in a log's folder.

    Each run counts its frames and ids afresh, so a later one's are moved on past those before it.
    """
    parts = existing_parts(log_path(path)).values() if os.path.isdir(path) else [path]
    last: Tracks | None = None
    frames = ids = highest_id = 0
    seconds = 0.0
    for part in parts or [log_path(path)]:
        for index, message in enumerate(_part_messages(part, is_first=last is None)):
            if last and index == 0 and message.frame + frames <= last.frame:
                frames, seconds, ids = last.frame + 1, last.pts, highest_id
            message.frame, message.pts = message.frame + frames, message.pts + seconds
            for track in message.tracks:
                track.id += ids
                highest_id = max(highest_id, track.id)
            yield (last := message)
    if last is None:
        raise InputError(f"{log_path(path) if os.path.isdir(path) else path} has no messages.")


def _part_messages(path: Path, is_first: bool) -> Iterator[Tracks]:
    lines = read_text(path).rstrip("\0").split("\n")  # a power cut may leave zeros at the end
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                yield _checked(msgspec.json.decode(line, type=Tracks))
                is_first = False
        except (msgspec.DecodeError, RecursionError, InputError) as error:
            if number < len(lines) or is_first:  # a killed run may leave half a last line
                raise InputError(f"{path}, line {number}: not a tracks message ({error}).") from None


def _checked(message: Tracks) -> Tracks:
    """What the types leave open."""
    if len(message.size) not in (0, 2):
        raise InputError("its size is not a width and a height")
    if any(abs(count) >= _LARGEST_COUNT for count in (message.frame, *(one.id for one in message.tracks))):
        raise InputError("its frame or an id is too large")
    for track in message.tracks:
        points = [*(track.contour or ()), *(track.landmarks or ())]
        if len(track.box) != 4 or set(map(len, points)) - {2}:
            raise InputError("a box is not four numbers, or a point is not two")
        if max(map(abs, chain(track.box, *points))) > _FARTHEST:
            raise InputError(f"target {track.id} is far outside any frame")
    return message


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
        raise InputError(f"{path} has no labels.")
    return np.array(rows)
