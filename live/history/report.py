"""Counts by period, camera, region and label. docs/reports.md describes the columns."""

import math
import sqlite3
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from live.files.spreadsheet import as_table, as_text
from live.history.periods import boundaries
from live.history.reading import Camera
from live.history.regions import StoredRegion, regions_of
from live.history.tallies import tallies
from live.times import DAY, local_time

COLUMNS = (
    *("start", "camera", "region", "label", "in", "out", "visits"),
    *("median_seconds", "median_speed", "watched_seconds"),
)
_LONGEST_OUTAGE = 366 * DAY  # a longer one gets no rows unasked: its far end is from a clock that was not set

Span = tuple[float, float]


class Row(NamedTuple):
    """What does not apply to its kind of region, or is not known, is None."""

    start: str
    camera: str
    region: str
    label: str
    inward: int | None
    outward: int | None
    visits: int | None
    median_seconds: float | None
    median_speed: float | None
    watched_seconds: float


class Question(NamedTuple):
    by: str = "hour"
    begin: float | None = None
    end: float | None = None
    region: str | None = None
    label: str | None = None

    @property
    def span(self) -> Span:
        return -math.inf if self.begin is None else self.begin, math.inf if self.end is None else self.end


class _Counted(NamedTuple):
    camera: Camera
    region: StoredRegion
    watched: list[Span]
    life: Span


def report(database: sqlite3.Connection, cameras: Sequence[Camera], asked: Question) -> list[Row]:
    """In order of time."""
    begin, end = asked.span
    regions = [
        _Counted(camera, region, watched_at(database, region.id, asked.span), life)
        for camera in cameras
        for region in regions_of(database, camera.id)
        if asked.region in (None, region.name)
        and (life := _life(database, region))[0] < end
        and life[1] >= begin
    ]
    spans = _spans(asked, [span for one in regions for span in one.watched])
    return [row for span in spans for row in _rows(database, regions, asked, span)]


def _spans(asked: Question, watched: list[Span]) -> list[Span]:
    """The times that get rows. An end that was not given is that of what is stored."""
    if asked.begin is not None and asked.end is not None:
        return [asked.span]
    spans = [(first, math.nextafter(last, math.inf)) for first, last in _joined(watched, _LONGEST_OUTAGE)]
    if spans and asked.begin is not None:
        spans[0] = asked.begin, spans[0][1]
    if spans and asked.end is not None:
        spans[-1] = spans[-1][0], asked.end
    return spans


def _rows(
    database: sqlite3.Connection, regions: list[_Counted], asked: Question, span: Span
) -> Iterator[Row]:
    edges, (begin, end) = boundaries(*span, asked.by), asked.span
    starts, limits = list(map(local_time, edges[:-1])), [min(max(edge, begin), end) for edge in edges]
    periods: list[list[Row]] = [[] for _ in starts]
    for camera, region, watched, (born, deleted) in regions:
        seconds, labels = _seconds_in(watched, limits), labels_at(database, region.id) or [""]
        lived = range(
            bisect_right(edges, born) - 1 if asked.begin is None else 0, bisect_right(edges, deleted)
        )
        for label in labels if asked.label is None else [asked.label]:
            for index, counts in enumerate(counts_at(database, region, label, limits)):
                if index in lived:
                    periods[index].append(
                        Row(starts[index], camera.title, region.name, label, *counts, seconds[index])
                    )
    return chain.from_iterable(periods)


def counts_at(
    database: sqlite3.Connection, region: StoredRegion, label: str, limits: Sequence[float]
) -> Iterator[tuple[int | None, int | None, int | None, float | None, float | None]]:
    """Between each two limits: in, out, visits, and the medians of their seconds and speeds."""
    for count, forth, amounts in tallies(database, region.id, label, limits):
        half = len(amounts) // 2
        median = round((amounts[half] + amounts[~half]) / 2, 2) if amounts else None
        if region.kind == "line":
            inward = count - forth if region.is_turned else forth
            yield inward, count - inward, None, None, median
        else:
            yield None, None, count, median, None


def labels_at(database: sqlite3.Connection, region: int) -> list[str]:
    """Each is one step through the index, however many events there are."""
    labels: list[str] = []
    query = (
        "SELECT label FROM events WHERE region = ? AND label {} ? AND side NOT NULL ORDER BY label LIMIT 1"
    )
    while found := database.execute(
        query.format(">" if labels else ">="), (region, max(labels, default=""))
    ).fetchone():
        labels += found
    return labels


def watched_at(database: sqlite3.Connection, region: int, span: Span) -> list[Span]:
    """The stretches that reach into this time, in order, and joined where they overlap."""
    return _joined(
        database.execute(
            "SELECT began, ended FROM watched "
            f"WHERE region = ?1 AND began >= ?2 - {DAY} AND began < ?3 AND ended >= ?2",
            (region, *span),
        )
    )


def as_csv(rows: Iterable[Row]) -> bytes:
    """The mark at its start tells Excel that it is UTF-8."""
    cells = ((row.start, *map(as_text, row[1:4]), *row[4:]) for row in rows)
    return as_table(COLUMNS, cells).encode("utf-8-sig")


def _life(database: sqlite3.Connection, region: StoredRegion) -> Span:
    """From when it was first watched until it was deleted, if it has been."""
    query = "SELECT {} FROM watched WHERE region = ?1 ORDER BY began {} LIMIT 1"
    [(first, last)] = database.execute(
        f"SELECT ({query.format('began', 'ASC')}), ({query.format('ended', 'DESC')})", (region.id,)
    )
    return (math.inf, -math.inf) if first is None else (first, math.inf if region.is_current else last)


def _joined(spans: Iterable[Span], gap: float = 0.0) -> list[Span]:
    joined: list[Span] = []
    for began, ended in sorted(spans):
        if joined and began <= joined[-1][1] + gap:
            began, ended = joined[-1][0], max(ended, joined.pop()[1])
        joined.append((began, ended))
    return joined


def _seconds_in(spans: Sequence[Span], limits: Sequence[float]) -> list[float]:
    seconds = [0.0] * (len(limits) - 1)
    for began, ended in spans:
        for index in range(
            max(bisect_right(limits, began) - 1, 0), min(bisect_left(limits, ended), len(seconds))
        ):
            seconds[index] += min(ended, limits[index + 1]) - max(began, limits[index])
    return [round(one, 1) for one in seconds]
