"""Gathers a node's messages by frame, and decides which frame comes next."""

import math
import time
from collections.abc import Callable

import numpy as np

from live.bus.internal import internal
from live.bus.link import read_message
from live.bus.messages import Events, Frame, Measures, Message, Motion, Tracks, topic_of
from live.bus.ring import Ring
from live.imaging.picture import Picture
from live.runtime.node.pending_events import PendingEvents

_LIVE_BACKLOG = 24  # frames that wait, beyond the look-ahead, before the oldest is forgotten
_PATIENT_BACKLOG = 300  # the same for a node that would rather be late than skip
_SPARE_PICTURES = 12
_IN_ORDER = (Frame, Motion, Tracks, Measures)  # as they come about


class Inbox:
    def __init__(
        self,
        reads: tuple[type[Message], ...],
        feedback: tuple[type[Message], ...],
        ring: Ring | None,
        *,
        tolerance: float | None,
        delay: int = 0,
        queues_frames: bool = False,
        copies_whole: bool = True,
        needs_pixels: bool = True,
    ) -> None:
        """With a `tolerance` of None no frame is skipped. `delay` is the look-ahead, in frames."""
        self._reads, self._ring, self.tolerance = reads, ring, tolerance
        self._kinds = {kind.topic: kind for kind in (*reads, *feedback)}
        self._feedback, self._copies_whole, self._needs_pixels = feedback, copies_whole, needs_pixels
        self._capacity = delay + (_PATIENT_BACKLOG if tolerance == math.inf else _LIVE_BACKLOG)
        self._pictures_queued = delay + _SPARE_PICTURES if queues_frames and Frame in reads else 0
        self._waiting: dict[int, dict[type[Message], Message]] = {}
        self._completed: dict[int, float] = {}
        self._latest: dict[type[Message], Message] = {}
        self._events = PendingEvents()
        self.stepped = -1
        self.taken = -1  # the ring may overwrite this frame and all before it

    @property
    def deferrable(self) -> list[str]:
        """The topics that need not wake a live node, because its step waits for a later one."""
        earlier = [kind for kind in _IN_ORDER if kind in self._reads][:-1]
        kinds = (*earlier, *self._feedback)
        return [kind.topic for kind in kinds if not (kind is Frame and self._pictures_queued)]

    def put(self, parts: list[bytes]) -> None:
        message = read_message(parts, self._kinds[topic_of(parts)])
        if isinstance(message, Frame) and len(parts) > 3:
            width, height = message.size
            message.attach(Picture(width, height, np.frombuffer(bytearray(parts[3]), np.uint8)))
        kind = type(message)
        if isinstance(message, Events):
            self._events.put(message)
        if kind not in self._reads:
            self._latest[kind] = message
        elif message.frame > self.stepped:
            group = self._waiting.setdefault(message.frame, {})
            group[kind] = message
            if len(group) == len(self._reads):
                self._completed[message.frame] = time.monotonic() - self._transit(message)
            if self.tolerance is not None and len(self._waiting) > self._capacity:
                self._make_room()
        self._queue_pictures()

    def take(self) -> list[Message] | None:
        """The next frame's messages, in the order of `reads`; None if no frame is complete."""
        while self._completed:
            number = min(self._completed)
            waited = time.monotonic() - self._completed[number]
            if self.tolerance is not None and waited > self.tolerance and number > 0:
                number = max(self._completed)
            group = self._waiting[number]
            for older in [other for other in self._waiting if other <= number]:
                self._forget(older)
            self.stepped = number
            whole = Frame not in group or self._fetch(group[Frame])
            self.taken = max(self.taken, number)
            self._queue_pictures()
            if whole or not self._needs_pixels:
                if Events in group and (events := self._events.take(number)):
                    group[Events] = events
                return [group[kind] for kind in self._reads]
        return None

    def latest(self, kind: type[Message], frame: int, wait: Callable[[], object]) -> Message | None:
        """The feedback about exactly `frame` when nothing is skipped; otherwise the newest."""
        while self.tolerance is None and frame >= 0 and getattr(self._latest.get(kind), "frame", -1) < frame:
            wait()
        return self._latest.get(kind)

    def events_until(self, frame: int) -> Events | None:
        return self._events.take(frame)

    @staticmethod
    def _transit(message: Message) -> float:
        """How long the message lay in the socket while the node was busy."""
        return max(0.0, time.monotonic() - internal(message).sent)

    def _make_room(self) -> None:
        # The first frame holds the user's targets, so it is never the one to go.
        self._forget(min(number for number in self._waiting if number > 0))

    def _forget(self, number: int) -> None:
        del self._waiting[number]
        self._completed.pop(number, None)

    def _queue_pictures(self) -> None:
        if self._pictures_queued:
            framed = sorted(number for number, group in self._waiting.items() if Frame in group)
            for number in framed[: self._pictures_queued]:
                if number > self.taken:
                    self._fetch(self._waiting[number][Frame])
                    self.taken = number

    def _fetch(self, frame: Message) -> bool:
        assert isinstance(frame, Frame)
        if not frame.has_picture and self._ring:
            picture = self._ring.read(frame.frame, frame.size[0], frame.size[1], self._copies_whole)
            if picture is not None:
                frame.attach(picture)
        return frame.has_picture
