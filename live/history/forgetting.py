"""Takes out of the history what has grown old or is being run again, and the names of clips that are gone."""

import sqlite3
import sys
from collections.abc import Iterable

from live.times import CLOCK_IS_SET

_BATCH = 2000  # rows, so that new events never wait long


def forget_before(database: sqlite3.Connection, camera: int, cutoff: float) -> bool:
    """Deletes one batch of a camera's rows, and says whether there may be more.

    What was stored while the machine did not know the date goes once a later run is that old.
    """
    execute, values = database.execute, {"camera": camera, "cutoff": cutoff}
    [(values["dated"],)] = execute(
        f"SELECT max(id) FROM runs WHERE camera = :camera AND began BETWEEN {CLOCK_IS_SET} AND :cutoff",
        values,
    )

    def is_old(column: str) -> str:
        return f"{column} < :cutoff AND ({column} > {CLOCK_IS_SET} OR run < :dated)"

    visits = f"FROM visits WHERE camera = :camera AND {is_old('at')} ORDER BY at LIMIT {_BATCH // 10}"
    execute(f"DELETE FROM portraits WHERE (run, number) IN (SELECT run, number {visits})", values)
    deleted = execute(
        "DELETE FROM visits "
        f"WHERE camera = :camera AND (at, run, number) IN (SELECT at, run, number {visits})",
        values,
    ).rowcount
    for run, number in execute(
        "SELECT run, number FROM runs JOIN events ON run = id AND number = (SELECT min(number) FROM events "
        f"WHERE run = id) WHERE camera = :camera AND {is_old('at')} LIMIT 5",
        values,
    ).fetchall():
        batch = values | {"run": run, "last": number + _BATCH}
        deleted += execute(
            f"DELETE FROM events WHERE run = :run AND number < :last AND {is_old('at')}", batch
        ).rowcount
        execute(
            "DELETE FROM snapshots WHERE camera = :camera AND run = :run AND frame < "
            "coalesce((SELECT frame FROM events WHERE run = :run ORDER BY number LIMIT 1), 1e18)",
            batch,
        )
    regions = "region IN (SELECT id FROM regions WHERE camera = :camera)"
    execute(f"DELETE FROM watched WHERE {regions} AND began < :cutoff AND {is_old('ended')}", values)
    # Or the time whose events are gone would pass for empty.
    execute(f"UPDATE OR REPLACE watched SET began = :cutoff WHERE {regions} AND {is_old('began')}", values)
    execute("DELETE FROM faults WHERE camera = :camera AND began < :cutoff AND ended < :cutoff", values)
    if not deleted:
        execute(
            "DELETE FROM clips WHERE camera = :camera AND NOT EXISTS "
            "(SELECT 1 FROM events WHERE run = clips.run AND number BETWEEN first AND last)",
            values,
        )
    return deleted > 0


def forget_rerun(database: sqlite3.Connection, camera: int, run: int, first: int, pts: float) -> int:
    """Deletes a run's events from number `first` up to `pts`, and gives the number to go on from.

    Those of a region that the camera no longer has stay, since nothing takes their place.
    """
    execute, values = database.execute, {"camera": camera, "run": run, "first": first, "pts": pts}
    onward = "FROM events WHERE run = :run AND number >= :first"
    later = execute(f"SELECT number {onward} AND pts > :pts ORDER BY number LIMIT 1", values).fetchone()
    values["end"] = end = later[0] if later else sys.maxsize
    is_replaced = "(region IS NULL OR (SELECT is_current FROM regions WHERE id = region))"
    events = f"{onward} AND number < :end AND {is_replaced}"
    execute(f"DELETE FROM portraits WHERE run = :run AND number IN (SELECT number {events})", values)
    place = "at, run, number"
    execute(f"DELETE FROM visits WHERE camera = :camera AND ({place}) IN (SELECT {place} {events})", values)
    execute(f"DELETE {events}", values)
    return end


def forget_clips(database: sqlite3.Connection, camera: int, names: Iterable[str]) -> None:
    for name in names:
        for run, first, last in database.execute(
            "DELETE FROM clips WHERE camera = ? AND name = ? RETURNING run, first, last", (camera, name)
        ).fetchall():
            database.execute(
                "UPDATE events SET clip = NULL WHERE run = ? AND number BETWEEN ? AND ? AND clip = ?",
                (run, first, last, name),
            )
