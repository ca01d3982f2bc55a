"""What the broker is still owed. However long it stays away, this does not grow."""

from collections import deque
from typing import NamedTuple

MOST_EVENTS = 1000


class Publication(NamedTuple):
    topic: str
    payload: bytes
    retain: bool


class Outbox:
    def __init__(self) -> None:
        self.states: dict[str, bytes] = {}
        """What each retained topic should hold. Only its latest value is ever sent."""
        self.dropped = 0
        self._unsent: dict[str, None] = {}  # an ordered set
        self._events: deque[Publication] = deque(maxlen=MOST_EVENTS)

    def __bool__(self) -> bool:
        return bool(self._unsent or self._events)

    @property
    def waiting_events(self) -> int:
        return len(self._events)

    def add_event(self, topic: str, payload: bytes) -> None:
        """When the queue is full, the oldest goes."""
        self.dropped += len(self._events) == MOST_EVENTS
        self._events.append(Publication(topic, payload, retain=False))

    def set_state(self, topic: str, payload: bytes) -> None:
        if self.states.get(topic) != payload:
            self.states[topic], self._unsent[topic] = payload, None

    def withdraw(self, topic: str) -> None:
        self.states.pop(topic, None)
        self._unsent[topic] = None

    def send_afresh(self) -> None:
        self._unsent |= dict.fromkeys(self.states)

    def take(self, most: int) -> list[Publication]:
        """States come first, so that whoever acts on an event finds its snapshot and totals there."""
        topics = list(self._unsent)[: most - min(len(self._events), most // 2)]
        taken = [Publication(topic, self.states.get(topic, b""), retain=True) for topic in topics]
        for topic in topics:
            del self._unsent[topic]
        return taken + [self._events.popleft() for _ in range(min(most - len(taken), len(self._events)))]
