"""Reads a log, a line at a time, since one of a day's video would not fit in memory."""

import os
from collections import deque
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TypeVar

import msgspec

from live.bus.messages import Measures, Tracks, unmoved
from live.errors import InputError
from live.files.logs import LogSource, log_path
from live.files.numbering import existing_parts
from live.files.text import read_lines
from live.imaging.polygons import in_shares
from live.imaging.regions import PRIVACY_MASK
from live.results.result import Result

_FARTHEST = 1e9  # pixels. A target may leave the frame, but past this a log is damaged
_LARGEST_COUNT = 2**53  # frames and ids are compared with labels, which are floats
_LATEST = 1e10  # seconds, of a `pts` or a date

T = TypeVar("T", Tracks, Measures, LogSource)


def read_log(path: Path) -> list[Tracks]:
    return list(log_messages(path))


def log_messages(path: Path) -> Iterator[Tracks]:
    """The tracks in one file, or in all the parts in a log's folder."""
    numbering = _Numbering()
    for _, messages in _parts(path):
        for index, message in enumerate(messages):
            numbering.move_on(message, is_first=index == 0)
            yield message


def log_results(path: Path, start: float | None = None) -> Iterator[Result]:
    """The same with their measures, and with no events. `start` takes the place of the run's own."""
    numbering = _Numbering()
    for files, messages in _parts(path):
        source = next(_beside(files[0], LogSource), LogSource())
        # Those of a part's last frames may have been written after the next part was begun.
        waiting = chain.from_iterable(_beside(file, Measures) for file in files[:2])
        for index, (message, measures) in enumerate(_paired(messages, waiting)):
            filmed = source.filmed(message.pts, message.time)
            numbering.move_on(message, is_first=index == 0)
            for ground in measures.ground:
                ground.id += numbering.ids
            for height in measures.heights:
                height.id += numbering.ids
            filmed = filmed if start is None else start + message.pts
            yield Result(message.frame, message.pts, filmed, message.size, message.tracks, measures)


def log_source(path: Path) -> LogSource | None:
    """That of the last part, if it has one. The masks are in shares, to suit a scene of any size."""
    [(files, messages)] = deque(_parts(path), maxlen=1)
    source, size = next(_beside(files[0], LogSource), None), next(messages).size
    if source and size:
        source.privacy = [list(in_shares(mask, size, PRIVACY_MASK)) for mask in source.privacy]
    return source


def _paired(messages: Iterator[Tracks], waiting: Iterator[Measures]) -> Iterator[tuple[Tracks, Measures]]:
    """A live run may have skipped a frame's measures. The time tells another run's apart."""
    measures = next(waiting, None)
    for message in messages:
        while measures and measures.frame < message.frame:
            measures = next(waiting, None)
        is_its = measures and (measures.frame, measures.time) == (message.frame, message.time)
        yield message, measures if measures and is_its else Measures(stabilise=unmoved())


class _Numbering:
    """Each run counts its frames and ids afresh, so a later one's are moved on past those before it."""

    def __init__(self) -> None:
        self.frames, self.seconds, self.ids = 0, 0.0, 0
        self._last: Tracks | None = None
        self._highest_id = 0

    def move_on(self, message: Tracks, is_first: bool) -> None:
        """`is_first` in its part."""
        last, self._last = self._last, message
        if last and is_first and message.frame + self.frames <= last.frame:
            self.frames, self.seconds, self.ids = last.frame + 1, last.pts, self._highest_id
        message.frame, message.pts = message.frame + self.frames, message.pts + self.seconds
        for track in message.tracks:
            track.id += self.ids
            self._highest_id = max(self._highest_id, track.id)


def _files(path: Path) -> list[Path]:
    if not os.path.isdir(path):
        return [path]
    return list(existing_parts(log_path(path)).values()) or [log_path(path)]


def _parts(path: Path) -> Iterator[tuple[list[Path], Iterator[Tracks]]]:
    """The messages of each part that has any, with the files from that one on."""
    files, is_empty = _files(path), True
    for index, file in enumerate(files):
        messages = _messages(file, Tracks, may_be_cut=not is_empty)
        if first := next(messages, None):
            is_empty = False
            yield files[index:], chain([first], messages)
    if is_empty:
        raise InputError(f"{files[0]} has no messages.")


def _beside(tracks: Path, kind: type[T]) -> Iterator[T]:
    """The same part of another topic."""
    file = tracks.with_name(kind.topic + tracks.name.removeprefix(Tracks.topic))
    return _messages(file, kind) if tracks.name.startswith(Tracks.topic) and file.exists() else iter(())


def _messages(path: Path, kind: type[T], may_be_cut: bool = True) -> Iterator[T]:
    """A killed run may leave half a last line, and a power cut zeros. That may not be all of a log."""
    decode = msgspec.json.Decoder(kind).decode
    for number, line in enumerate(read_lines(path), 1):
        try:
            if text := line.strip().rstrip("\0"):
                _check(message := decode(text))
                may_be_cut = True
                yield message
        except (msgspec.DecodeError, RecursionError, InputError) as error:
            if line.endswith("\n") or not may_be_cut:
                raise InputError(f"{path}, line {number}: not a {kind.topic} message ({error}).") from None


def _check(message: Tracks | Measures | LogSource) -> None:
    """What the types leave open."""
    match message:
        case Measures() if any(len(one.position) != 2 for one in message.ground):
            raise InputError("a position is not two numbers")
        case LogSource() if abs(message.start or 0) > _LATEST:
            raise InputError("its start is no date")
        case Tracks():
            _check_tracks(message)


def _check_tracks(message: Tracks) -> None:
    if len(message.size) not in (0, 2):
        raise InputError("its size is not a width and a height")
    if any(abs(count) >= _LARGEST_COUNT for count in (message.frame, *(one.id for one in message.tracks))):
        raise InputError("its frame or an id is too large")
    if max(abs(message.pts), abs(message.time)) > _LATEST:
        raise InputError("its time is too large")
    for track in message.tracks:
        points = [*(track.contour or ()), *(track.landmarks or ())]
        if len(track.box) != 4 or set(map(len, points)) - {2}:
            raise InputError("a box is not four numbers, or a point is not two")
        if max(map(abs, chain(track.box, *points))) > _FARTHEST:
            raise InputError(f"target {track.id} is far outside any frame")
