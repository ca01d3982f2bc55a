"""What the broker is still owed. However long it stays away, this does not grow."""

from collections import deque
from typing import NamedTuple

from live.mqtt.topics import ONLINE

MOST_EVENTS = 1000


class Publication(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    is_snapshot: bool = False


class Outbox:
    def __init__(self) -> None:
        self.states: dict[str, bytes] = {}
        """What each retained topic should hold. Only its latest value is ever sent."""
        self.dropped = 0
        self._unsent: dict[str, None] = {}  # an ordered set
        self._snapshots: dict[str, bytes] = {}
        self._events: deque[Publication] = deque(maxlen=MOST_EVENTS)

    def __bool__(self) -> bool:
        return bool(self._unsent or self._snapshots or self._events)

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

    def set_snapshot(self, topic: str, jpeg: bytes) -> None:
        """It is sent once: to Home Assistant, each arrival is a new picture."""
        self._snapshots[topic] = jpeg

    def withdraw(self, topic: str) -> None:
        self.states.pop(topic, None)
        self._unsent[topic] = None

    def readdress(self, old: str, new: str) -> None:
        """For the events and snapshots whose topics begin with `old`."""

        def moved(topic: str) -> str:
            return new + topic.removeprefix(old) if topic.startswith(old) else topic

        self._snapshots = {moved(topic): jpeg for topic, jpeg in self._snapshots.items()}
        self._events = deque((one._replace(topic=moved(one.topic)) for one in self._events), MOST_EVENTS)

    def disown(self, topic: str) -> None:
        """Leaves it as it is on the broker."""
        self.states.pop(topic, None)
        self._unsent.pop(topic, None)

    def send_afresh(self, *topics: str) -> None:
        """By default, all."""
        self._unsent |= dict.fromkeys(topics or self.states)

    def take(self, most: int) -> list[Publication]:
        """Whoever acts on `online` finds the counts there, and on an event its snapshot too."""
        waiting = sorted(self._unsent, key=lambda topic: self.states.get(topic) == ONLINE)
        topics = waiting[: most - min(len(self._events), most // 2)]
        taken = [Publication(topic, self.states.get(topic, b""), retain=True) for topic in topics]
        for topic in topics:
            del self._unsent[topic]
        snapshots, self._snapshots = self._snapshots, {}
        events = [self._events.popleft() for _ in range(min(most - len(taken), len(self._events)))]
        return (
            taken + [Publication(*one, retain=True, is_snapshot=True) for one in snapshots.items()] + events
        )
