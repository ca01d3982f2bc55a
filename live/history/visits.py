"""A visit is one target, from its first notable event until it vanishes."""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any, NamedTuple

from live.history.reading import Camera
from live.history.regions import StoredRegion, regions_of
from live.history.report import labels_at
from live.times import local_time

_OPEN = "FROM visits INDEXED BY open_visits WHERE run = ? AND target = ? AND is_open"
Place = tuple[float, int, int]
"""Of a visit among all others: its time, its run and its number."""


class Visit(NamedTuple):
    place: Place
    key: str
    """That of its first event."""
    camera: str
    time: str
    seconds: float
    label: str
    passes: list[dict[str, Any]]
    """For each region its `name`, and `in` and `out` or else `seconds`."""
    has_portrait: bool
    has_clip: bool


def add_to_visit(database: sqlite3.Connection, camera: int, run: int, number: int) -> None:
    """Takes an event that has just been stored."""
    [(at, pts, kind, target, label, region, side, seconds, is_notable)] = database.execute(
        "SELECT at, pts, kind, target, label, region, side, seconds, is_notable FROM events "
        "WHERE run = ? AND number = ?",
        (run, number),
    )
    visit = database.execute(f"SELECT at, number, pts, label, passes {_OPEN}", (run, target)).fetchone()
    if not (visit or is_notable):
        return
    at, number, first_pts, first_label, text = visit or (at, number, pts, "", "{}")
    passes = json.loads(text)  # by region: how often to side 0 and to side 1, and the seconds inside
    if region:
        passed = passes.setdefault(str(region), [0, 0, 0])
        if side is not None:
            passed[side] += 1
        elif kind == "leave":
            passed[2] = round(passed[2] + seconds, 1)
    when, text = (at, run, number, first_pts, pts - first_pts), json.dumps(passes, separators=(",", ":"))
    database.execute(
        "REPLACE INTO visits VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (camera, *when, target, label or first_label, text, kind != "vanish"),
    )


def set_portrait(database: sqlite3.Connection, run: int, target: int, jpeg: bytes) -> None:
    database.execute(f"REPLACE INTO portraits SELECT run, number, ? {_OPEN}", (jpeg, run, target))


def visits_before(
    database: sqlite3.Connection,
    cameras: Sequence[Camera],
    before: Place,
    most: int,
    region: str | None = None,
    label: str | None = None,
) -> list[Visit]:
    """Newest first. `region` is a name, which several cameras may have."""
    found: list[tuple[Any, ...]] = []
    regions: dict[int, StoredRegion] = {}
    for camera in cameras:
        own = {one.id: one for one in regions_of(database, camera.id)}
        wanted = [id for id, one in own.items() if region in (None, one.name)]
        if label is not None:
            wanted = [id for id in wanted if label in labels_at(database, id)]
        regions |= own
        passing = " OR ".join(f"instr(passes, '\"{id}\"')" for id in wanted) or "0"
        passing = "1" if wanted and region is None else passing  # one that was only followed passes none
        oldest = found[-1][0] if len(found) == most else -1e18
        found += database.execute(
            "SELECT at, run, number, :name, seconds, label, passes FROM visits WHERE camera = :camera "
            "AND at BETWEEN :oldest AND :at AND (at, run, number) < (:at, :run, :number) "
            f"AND ({passing}) AND label = coalesce(:label, label) "
            "ORDER BY at DESC, run DESC, number DESC LIMIT :most",
            dict(zip(("at", "run", "number"), before), camera=camera.id, name=camera.name)
            | {"label": label, "most": most, "oldest": oldest},
        )
        found = sorted(found, reverse=True)[:most]
    return [_visit(database, regions, *row) for row in found]


def visit_with(database: sqlite3.Connection, camera: Camera, key: str) -> Visit | None:
    """The one that an event is part of."""
    token, _, number = key.partition("-")
    event = database.execute(
        "SELECT at, run, target FROM runs JOIN events ON run = id "
        "WHERE camera = ? AND token = ? AND number = ?",
        (camera.id, token, number),
    ).fetchone()
    found = (
        event
        and database.execute(
            "SELECT at, run, number, ?, seconds, label, passes FROM visits "
            "WHERE camera = ? AND at <= ? AND run = ? AND target = ? ORDER BY at DESC LIMIT 1",
            (camera.name, camera.id, *event),
        ).fetchone()
    )
    return found and _visit(database, {one.id: one for one in regions_of(database, camera.id)}, *found)


def _visit(database: sqlite3.Connection, regions: dict[int, StoredRegion], *row: Any) -> Visit:
    at, run, number, camera, seconds, label, passes = row
    [(token, has_portrait, has_clip)] = database.execute(
        "SELECT token, EXISTS (SELECT 1 FROM portraits WHERE run = ?1 AND number = ?2), "
        "EXISTS (SELECT 1 FROM events WHERE run = ?1 AND number = ?2 AND clip NOT NULL) "
        "FROM runs WHERE id = ?1",
        (run, number),
    )
    passed = [_passed(regions[int(id)], *counts) for id, counts in json.loads(passes).items()]
    place, key = (at, run, number), f"{token}-{number}"
    return Visit(place, key, camera, local_time(at), seconds, label, passed, has_portrait, has_clip)


def _passed(region: StoredRegion, back: int, forth: int, seconds: float) -> dict[str, Any]:
    if region.kind == "zone":
        return {"name": region.name, "seconds": seconds}
    return {"name": region.name} | dict(
        zip(("in", "out"), (back, forth) if region.is_turned else (forth, back))
    )
