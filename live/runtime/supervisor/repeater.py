"""Lets a live camera's nodes sleep while there is no target and the picture does not change.

Waking four processes costs more than half of what decoding does, even if they find nothing. So capture
marks such a frame as unchanged, and its messages repeat those of the last frame that the nodes saw. Each
type of message says how, in its `repeat_for`.
"""

from collections.abc import Sequence
from typing import cast

import msgspec

from live.bus.link import message_parts
from live.bus.messages import Frame, Repeatable
from live.bus.topics import TOPICS

REPEATABLE = {topic for topic, kind in TOPICS.items() if hasattr(kind, "repeat_for")}


class Repeater:
    def __init__(self) -> None:
        self.allowed = False
        self._bodies: dict[str, bytes] = {}
        self._originals: list[Repeatable] = []
        self._last_seen, self._repeated = -1, 0
        self._waiting: list[Frame] = []

    def pass_on(self, frame: Frame) -> int:
        """This frame goes through the nodes. Gives the number that they have slept through."""
        repeated, self._repeated = self._repeated, 0
        self._last_seen, self._waiting, self._originals = frame.frame, [], []
        return repeated

    def pass_over(self, frame: Frame) -> None:
        if self.allowed:
            self._waiting.append(frame)

    def note(self, topic: str, body: bytes) -> None:
        self._bodies[topic] = body

    def repeats(self, topics: Sequence[str]) -> list[list[bytes]]:
        """The messages of the frames passed over, once those that they repeat are out."""
        if not (self._waiting and self.allowed and self._bodies.keys() >= set(topics)):
            return []
        originals = self._originals or [
            cast(Repeatable, msgspec.msgpack.decode(self._bodies[topic], type=TOPICS[topic]))
            for topic in topics
        ]
        if any(one.frame != self._last_seen for one in originals):
            return []
        self._originals, frames, self._waiting = originals, self._waiting, []
        self._repeated += len(frames)
        return [message_parts(one.repeat_for(frame)) for frame in frames for one in originals]
