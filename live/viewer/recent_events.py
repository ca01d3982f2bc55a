"""A camera's latest events, with their snapshots."""

from collections import deque
from typing import Any

import msgspec

from live.bus.messages import split_key
from live.history.entries import Entry

_MOST_LISTED = 30
LOOKED_BACK = 100
"""How many of the history's events are read at the start. Not all of them are listed."""


class RecentEvents:
    def __init__(self) -> None:
        self._listed: deque[Entry] = deque(maxlen=_MOST_LISTED)

    def add(self, entry: Entry) -> None:
        if entry.is_notable:
            # Whoever is lost in a zone leaves it unseen, so that is shown by an earlier look.
            earlier = (one.snapshot for one in self._listed if _target(one) == _target(entry))
            entry.snapshot = entry.snapshot or next(earlier, None)
            self._listed.appendleft(entry)

    def summary(self) -> list[dict[str, Any]]:
        return [msgspec.to_builtins(one.event) | {"snapshot": bool(one.snapshot)} for one in self._listed]

    def find(self, key: str) -> Entry | None:
        return next((one for one in self._listed if one.event.key == key), None)


def _target(entry: Entry) -> tuple[str, int]:
    """Each run gives its ids afresh."""
    return split_key(entry.event.key)[0], entry.event.id
