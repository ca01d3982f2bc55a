"""The history's zones and lines, each of which stays itself when it is renamed, moved or turned round."""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any, NamedTuple


class StoredRegion(NamedTuple):
    id: int
    identity: str
    """Its id in the camera's regions."""
    kind: str
    name: str
    points: list[tuple[float, float]]
    is_turned: bool
    """Whether a line points the other way than it first did."""
    is_current: bool


def regions_of(database: sqlite3.Connection, camera: int) -> list[StoredRegion]:
    rows: Sequence[Any] = database.execute(
        "SELECT id, identity, kind, name, points, is_turned, is_current FROM regions WHERE camera = ? "
        "ORDER BY name, id",
        (camera,),
    ).fetchall()
    return [
        StoredRegion(id, identity, kind, name, [(x, y) for x, y in json.loads(points)], is_turned, is_current)
        for id, identity, kind, name, points, is_turned, is_current in rows
    ]
