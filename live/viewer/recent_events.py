"""A camera's latest events, with their snapshots."""

import secrets
from collections import deque
from typing import Any, NamedTuple

import msgspec

from live.bus.internal import internal
from live.bus.messages import Event, Events
from live.events.bursts import notable

_MOST_LISTED = 30


class Listed(NamedTuple):
    key: str
    """Random, so that a page which outlives the node or the run mistakes no event for another."""
    event: Event
    message: Events
    snapshot: bytes | None


class RecentEvents:
    def __init__(self) -> None:
        self._listed: deque[Listed] = deque(maxlen=_MOST_LISTED)
        self.latest = Events()

    def add(self, message: Events) -> None:
        self.latest = message
        for event in notable(message):
            # Whoever is lost in a zone leaves it unseen, so that is shown by an earlier look.
            earlier = (one.snapshot for one in self._listed if one.event.id == event.id)
            snapshot = internal(message).snapshot or next(earlier, None)
            self._listed.appendleft(Listed(secrets.token_hex(8), event, message, snapshot))

    def summary(self) -> list[dict[str, Any]]:
        return [
            msgspec.to_builtins(event) | {"key": key, "time": message.time, "snapshot": bool(snapshot)}
            for key, event, message, snapshot in self._listed
        ]

    def snapshot(self, key: str) -> bytes | None:
        return next((one.snapshot for one in self._listed if one.key == key), None)

    def message(self, key: str) -> Events:
        """An empty one, if the event is no longer listed."""
        return next((one.message for one in self._listed if one.key == key), Events())
