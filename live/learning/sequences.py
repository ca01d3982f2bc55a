"""Reads what there is to learn from: folders of masks, and the logs of runs."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from live.errors import InputError
from live.files.kinds import IMAGE_SUFFIXES, VIDEO_SUFFIXES, numbered_images
from live.files.logs import log_path
from live.imaging.geometry import Array
from live.results.log import read_log
from live.tracking.outlines.files import read_mask
from live.tracking.outlines.polygon import evenly, simple, traced
from live.video.sources.location import Location
from live.video.sources.opening import open_source

SHORTEST = 3  # frames; the dynamics are of second order


@dataclass
class Sequence:
    """Outlines of consecutive frames."""

    first: int
    outlines: list[Array]
    video: Path | None

    def pictures(self, warn: Callable[[str], None]) -> Iterator[Array]:
        """The brightness of each outline's frame."""
        for index, decoded in enumerate(open_source(Location(str(self.video)), warn).frames()):
            if index >= self.first:
                yield decoded.planes[0]
            if index + 1 == self.first + len(self.outlines):
                return
        raise InputError(f"{self.video} has fewer frames than there are outlines beside it.")


def read_sequences(folder: Path) -> tuple[list[Sequence], int]:
    """A folder's unbroken runs of outlines, and how many of its masks were empty."""
    if log_path(folder).is_file():
        by_id: dict[int, dict[int, Array]] = {}
        for message in read_log(folder):
            for track in message.tracks:
                if track.contour and track.state == "tracking" and _has_size(track.contour):
                    by_id.setdefault(track.id, {})[message.frame] = np.array(track.contour)
        if not by_id:
            raise InputError(f"The log in {folder} has no outlines. Run with --outline.")
        return [
            run for outlines in by_id.values() for run in _runs(outlines, _video_in(folder, "video.*"))
        ], 0
    edges = [traced(read_mask(path)) for path in numbered_images(folder)]
    outlines = {index: simple(evenly(edge, 256)) for index, edge in enumerate(edges) if edge is not None}
    return _runs(outlines, _video_in(folder, "*")), len(edges) - len(outlines)


def _has_size(contour: list[list[float]]) -> bool:
    """An outline that has shrunk to a point has no shape, and counts as an empty mask does."""
    return bool(np.ptp(contour, axis=0).max() >= 1)


def _video_in(folder: Path, pattern: str) -> Path | None:
    return next(
        (path for path in sorted(folder.glob(pattern)) if path.suffix.lower() in VIDEO_SUFFIXES), None
    )


def _runs(outlines: dict[int, Array], video: Path | None) -> list[Sequence]:
    runs = (
        [frame for _, frame in run] for _, run in groupby(enumerate(outlines), lambda pair: pair[1] - pair[0])
    )
    return [
        Sequence(run[0], [outlines[frame] for frame in run], video) for run in runs if len(run) >= SHORTEST
    ]


def sequence_folders(folders: Iterable[Path]) -> Iterator[Path]:
    """A folder with no masks or log of its own stands for the folders in it."""
    for folder in folders:
        if not os.path.isdir(folder):
            raise InputError(f"{folder} is not a folder.")
        items = sorted(folder.glob("[!.]*"))
        inner = [item for item in items if item.is_dir()]
        own = any(item.suffix.lower() in (*IMAGE_SUFFIXES, ".jsonl") for item in items)
        yield from inner if inner and not own else [folder]
