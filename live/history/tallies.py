"""What is counted at one region between two times. Whole hours are kept ready."""

import sqlite3
import struct
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise

_HOUR = 3600

Tally = tuple[int, int, Sequence[float]]
"""How many; how many of them went to side 1; and their speeds or their stays, where known, in order."""


def tallies(
    database: sqlite3.Connection, region: int, label: str, limits: Sequence[float]
) -> Iterator[Tally]:
    """Between each two limits."""
    rows = database.execute(
        "SELECT began, count, forth, amounts FROM hours "
        "WHERE region = ? AND label = ? AND began >= ? AND began < ? ORDER BY began",
        (region, label, limits[0], limits[-1]),
    ).fetchall()
    starts = [row[0] for row in rows]
    for begin, end in pairwise(limits):
        if begin % _HOUR or end % _HOUR:
            yield _count(database, region, label, begin, end)
            continue
        count, forth, amounts = 0, 0, b""
        for row in rows[bisect_left(starts, begin) : bisect_left(starts, end)]:
            count, forth, amounts = count + row[1], forth + row[2], amounts + row[3]
        yield count, forth, sorted(struct.unpack(f"<{len(amounts) // 8}d", amounts))


def recount(database: sqlite3.Connection) -> None:
    """Brings up to date the hours whose events have changed."""
    changes = database.execute("SELECT region, label, at FROM changes")
    hours = {(region, label, at // _HOUR * _HOUR) for region, label, at in changes}
    for hour in sorted(hours):
        count, forth, amounts = _count(database, *hour, hour[2] + _HOUR)
        if count:
            packed = struct.pack(f"<{len(amounts)}d", *amounts)
            database.execute("REPLACE INTO hours VALUES (?, ?, ?, ?, ?, ?)", (*hour, count, forth, packed))
        else:
            database.execute("DELETE FROM hours WHERE (region, label, began) = (?, ?, ?)", hour)
    if hours:
        database.execute("DELETE FROM changes")


def _count(database: sqlite3.Connection, region: int, label: str, begin: float, end: float) -> Tally:
    rows = database.execute(
        "SELECT side, coalesce(speed, stay) FROM events "
        "WHERE region = ? AND label = ? AND at >= ? AND at < ? AND side NOT NULL",
        (region, label, begin, end),
    ).fetchall()
    return (
        len(rows),
        sum(side for side, _ in rows),
        sorted(amount for _, amount in rows if amount is not None),
    )
