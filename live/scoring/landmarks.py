"""Scores landmarks against labelled ones."""

import os
from pathlib import Path

import msgspec
import numpy as np

from live.bus.messages import Track
from live.errors import InputError
from live.files.kinds import last_number, numbered_points
from live.files.text import read_text
from live.imaging.geometry import Array
from live.tracking.landmarks.files import checked_landmarks, read_landmarks

_WORST_ERROR = 0.5  # of the size; a lost target counts as this, however far off it is
_LEAST_SIDE_PIXELS = 1.0
_MOST_FRAMES = 5_000_000  # more than a log within the size limit has lines

Frames = list[list[tuple[float, float]] | None]


class _Labels(msgspec.Struct):
    landmarks: Frames


def holds_landmarks(labels: Path) -> bool:
    if os.path.isdir(labels):
        return bool(numbered_points(labels))
    return read_text(labels).lstrip()[:1] in ("[", "{")


def read_labels(labels: Path, frames: int) -> list[Array | None]:
    """Each frame's landmarks, or None. A folder's files are spread over a log of so many `frames`."""
    if labels.is_dir():
        return _from_folder(labels, frames)
    try:
        found = msgspec.json.decode(read_text(labels), type=Frames | _Labels)
        listed = found.landmarks if isinstance(found, _Labels) else found
        return [checked_landmarks(points) if points else None for points in listed]
    except (msgspec.DecodeError, RecursionError, InputError) as error:
        cause = str(error).rstrip(".")
        raise InputError(f"{labels} is not a JSON list of each frame's landmarks: {cause}.") from None


def _from_folder(folder: Path, frames: int) -> list[Array | None]:
    if frames > _MOST_FRAMES:
        raise InputError(f"The log covers {frames} frames, and at most {_MOST_FRAMES} can be scored.")
    paths = numbered_points(folder)
    if len(paths) == frames:
        return [read_landmarks(path) for path in paths]
    by_number = {number: path for path in paths if (number := last_number(path)) is not None}
    if len(by_number) < len(paths):
        raise InputError(
            f"{folder} has {len(paths)} .pts files for {frames} frames, so each needs its frame's number."
        )
    first, span = min(by_number), max(by_number) - min(by_number) + 1
    if span > frames:
        raise InputError(f"The log covers {frames} frames, but the labels cover {span}.")
    return [read_landmarks(by_number[n]) if n in by_number else None for n in range(first, first + frames)]


def score_landmarks(tracks: list[Track | None], labels: list[Array | None]) -> dict[str, float]:
    """The first frame was given, so it is not scored."""
    if not any(track and track.landmarks for track in tracks):
        raise InputError("The log has no landmarks. Run with --landmarks.")
    errors = [_error(track, truth) for track, truth in zip(tracks[1:], labels[1:]) if truth is not None]
    if not errors:
        raise InputError("No frame after the first is labelled.")
    return {"frames": len(errors), "error_percent": 100 * float(np.mean(errors))}


def _error(track: Track | None, truth: Array) -> float:
    """The mean distance, over the geometric mean of the labels' width and height."""
    if not (track and track.landmarks):
        return _WORST_ERROR
    if len(track.landmarks) != len(truth):
        raise InputError(f"The log has {len(track.landmarks)} landmarks, but the labels have {len(truth)}.")
    size = np.sqrt(np.maximum(np.ptp(truth, axis=0), _LEAST_SIDE_PIXELS).prod())
    return min(float(np.linalg.norm(track.landmarks - truth, axis=1).mean() / size), _WORST_ERROR)
