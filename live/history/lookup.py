"""Single things of one camera's, found in the history by an event's key or a clip's name."""

import sqlite3
from typing import Any

from live.history.reading import Camera

_BY_KEY = "FROM runs JOIN {} ON run = id WHERE camera = ? AND token = ? AND number = ?"


def clip_of(database: sqlite3.Connection, camera: Camera, key: str) -> tuple[str, float] | None:
    """The name of an event's clip, and the event's `pts`."""
    return _row(database, f"SELECT clip, pts {_BY_KEY.format('events')} AND clip NOT NULL", camera, key)


def portrait_of(database: sqlite3.Connection, camera: Camera, key: str) -> bytes | None:
    """That of the visit which this event began."""
    found = _row(database, f"SELECT jpeg {_BY_KEY.format('portraits')}", camera, key)
    return found and found[0]


def clip_folder(database: sqlite3.Connection, camera: Camera, name: str) -> bytes | None:
    query = "SELECT runs.clips FROM clips JOIN runs ON run = id WHERE clips.camera = ? AND name = ?"
    found = database.execute(query, (camera.id, name)).fetchone()
    return found and found[0]


def _row(database: sqlite3.Connection, query: str, camera: Camera, key: str) -> Any:
    token, _, number = key.partition("-")
    return database.execute(query, (camera.id, token, number)).fetchone()
