"""Lets a live camera's nodes sleep while there is no target and the picture does not change.

Waking four processes costs more than half of what decoding does, even if they find nothing. So capture
marks such a frame as unchanged, and its messages repeat those of the last frame that was looked at.
"""

import time

import msgspec

from live.bus.link import pack
from live.bus.messages import Measures, Message, Motion, Tracks, encode, label

_REPEATED = (Motion.topic, Tracks.topic, Measures.topic)
_NOTHING = pack({})


class Repeater:
    def __init__(self) -> None:
        self.allowed = False
        self._bodies: dict[str, bytes] = {}
        self._fields: list[dict] = []
        self._looked_at, self._repeated = -1, 0
        self._waiting: list[Message] = []

    def look(self, frame: Message) -> int:
        """This frame goes through the nodes. Gives the number that they have slept through."""
        repeated, self._repeated = self._repeated, 0
        self._looked_at, self._waiting, self._fields = frame.frame, [], []
        return repeated

    def note(self, topic: str, body: bytes) -> None:
        if topic in _REPEATED:
            self._bodies[topic] = body

    def pass_over(self, frame: Message) -> None:
        if self.allowed:
            self._waiting.append(frame)

    def repeats(self) -> list[tuple[str, list[bytes]]]:
        """The messages of the frames passed over, once those that they repeat are out."""
        if not (self._waiting and self.allowed) or len(self._bodies) < len(_REPEATED):
            return []
        fields = self._fields or [msgspec.msgpack.decode(self._bodies[topic]) for topic in _REPEATED]
        if any(one["frame"] != self._looked_at for one in fields):
            return []
        self._fields, frames, self._waiting = fields, self._waiting, []
        motion, tracks, _ = fields
        motion.update(since=self._looked_at, camera_motion=[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], blocks=[])
        self._repeated += len(frames)
        messages = []
        for frame in frames:
            tracks["latency_ms"] = round(1000 * (time.time() - frame.time), 2)
            header = {"frame": frame.frame, "pts": frame.pts, "time": frame.time}
            messages += [
                (topic, [label(topic, frame.camera), encode(one | header), _NOTHING])
                for topic, one in zip(_REPEATED, fields)
            ]
        return messages
