"""Keeps the events that a node has not had yet, so that skipping a frame does not skip them."""

from collections import deque

from msgspec.structs import replace

from live.bus.internal import internal, set_internal
from live.bus.messages import Events

_MOST_MESSAGES = 1000


class PendingEvents:
    def __init__(self) -> None:
        self._waiting: deque[Events] = deque(maxlen=_MOST_MESSAGES)
        self._taken: Events | None = None

    def put(self, message: Events) -> None:
        self._waiting.append(message)

    def take(self, frame: int) -> Events | None:
        """The last message up to this frame, with all the events since the last that was taken."""
        events = []
        while self._waiting and self._waiting[0].frame <= frame:
            self._taken = self._waiting.popleft()
            events += self._taken.events
        if self._taken is None:
            return None
        merged = replace(self._taken, events=events)
        set_internal(merged, internal(self._taken))
        return merged
