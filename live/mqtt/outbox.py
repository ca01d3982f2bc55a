"""The states that the broker is still owed. However long it stays away, this does not grow."""

from typing import NamedTuple

from live.mqtt.topics import ONLINE

_BATCH = 20


class Publication(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    is_snapshot: bool = False


class Outbox:
    def __init__(self) -> None:
        self.states: dict[str, bytes] = {}
        """What each retained topic should hold. Only its latest value is ever sent."""
        self._unsent: dict[str, None] = {}  # an ordered set

    def __bool__(self) -> bool:
        return bool(self._unsent)

    def set_state(self, topic: str, payload: bytes) -> None:
        if self.states.get(topic) != payload:
            self.states[topic], self._unsent[topic] = payload, None

    def withdraw(self, topic: str) -> None:
        self.states.pop(topic, None)
        self._unsent[topic] = None

    def disown(self, topic: str) -> None:
        """Leaves it as it is on the broker."""
        self.states.pop(topic, None)
        self._unsent.pop(topic, None)

    def send_afresh(self, *topics: str) -> None:
        """By default, all."""
        self._unsent |= dict.fromkeys(topics or self.states)

    def take(self) -> list[Publication]:
        """Whoever acts on `online` finds the counts there."""
        topics = sorted(self._unsent, key=lambda topic: self.states.get(topic) == ONLINE)[:_BATCH]
        for topic in topics:
            del self._unsent[topic]
        return [Publication(topic, self.states.get(topic, b""), retain=True) for topic in topics]
