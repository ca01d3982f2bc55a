"""Reads and checks landmarks."""

import re
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from live import limits
from live.errors import InputError
from live.files.kinds import POINTS_SUFFIX
from live.files.text import read_text
from live.imaging.geometry import Array

_PTS_OFFSET = 0.5  # pixels: the first pixel's centre is (1, 1) in a .pts file, and (0.5, 0.5) here
_FEWEST_LANDMARKS = 3
_LEAST_EXTENT_PIXELS = 4
_LEAST_BREADTH_SHARE = 0.01  # of the length


def read_landmarks(path: Path | str) -> Array:
    """From a JSON list of `[x, y]`, or from a 300-W .pts file."""
    text = read_text(path)
    try:
        is_pts = Path(path).suffix.lower() == POINTS_SUFFIX or text.lstrip().startswith("version")
        return checked_landmarks(_from_pts(text) if is_pts else _from_json(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def checked_landmarks(landmarks: ArrayLike) -> Array:
    points = np.array(landmarks, float)
    points = points.squeeze() if points.ndim > 2 else points  # OpenCV's are N×1×2 or 1×N×2
    if points.shape != (0,) and points.shape[1:] != (2,):
        raise InputError(f"Landmarks are a list of [x, y], not an array of shape {points.shape}.")
    if not _FEWEST_LANDMARKS <= len(points) <= limits.MAX_LANDMARKS:
        raise InputError(
            f"There must be {_FEWEST_LANDMARKS} to {limits.MAX_LANDMARKS} landmarks, not {len(points)}."
        )
    if not (abs(points) <= limits.MAX_COORDINATE).all():
        raise InputError(f"Every landmark must be two numbers within ±{limits.MAX_COORDINATE}.")
    if np.ptp(points, axis=0).max() < _LEAST_EXTENT_PIXELS:
        raise InputError(
            f"The landmarks span less than {_LEAST_EXTENT_PIXELS} pixels. Give them in pixels, not in shares."
        )
    breadth, length = np.sqrt(abs(np.linalg.eigvalsh(np.cov(points.T))))
    if breadth < _LEAST_BREADTH_SHARE * length:
        raise InputError("The landmarks lie on one line, so they span no shape. Add one beside the line.")
    return points


def check_inside(points: Array, size: Sequence[int]) -> None:
    """Landmarks may hang over the frame's edge, but one must be inside."""
    if not ((points >= 0) & (points <= size)).all(axis=1).any():
        raise InputError(f"The landmarks are outside the {size[0]}x{size[1]} frame.")


def _from_json(text: str) -> list[tuple[float, float]]:
    try:
        return msgspec.json.decode(text, type=list[tuple[float, float]], strict=False)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"Not a JSON list of [x, y] or a {POINTS_SUFFIX} file: {error}.") from None


def _from_pts(text: str) -> Array:
    rows: list[list[float]] = []
    stated = None
    for number, line in enumerate(text.split("\n"), 1):
        content = line.partition("#")[0].replace("−", "-").strip().strip("{}").strip()
        if count := re.fullmatch(r"n_points\s*:?\s*([0-9]{1,9})", content, re.IGNORECASE):
            stated = int(count[1])
        elif content and not content.lower().startswith("version"):
            rows.append(_point(content, number))
    if stated not in (None, len(rows)):
        raise InputError(f"It has {len(rows)} points, but its n_points is {stated}.")
    return np.array(rows) - _PTS_OFFSET


def _point(line: str, number: int) -> list[float]:
    if re.fullmatch(r"-?[0-9]+,[0-9]+[;\s]+-?[0-9]+(,[0-9]+)?", line):
        raise InputError(f"Line {number}, {line[:40]!r}, has decimal commas. Use points.")
    try:
        x, y = map(float, re.split(r"\s*[,;]\s*|\s+", line))
    except ValueError:
        raise InputError(f"Line {number}, {line[:40]!r}, is not a point's x and y.") from None
    return [x, y]
