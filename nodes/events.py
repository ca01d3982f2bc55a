"""The events node."""

import contextlib
import math

from live.bus.internal import internal
from live.bus.messages import Events, Frame, Tracks
from live.events.bursts import assign_clip
from live.events.detector import EventDetector
from live.events.memory import Memory
from live.imaging.picture import Overwritten
from live.runtime.node.builtin import StepNode
from live.video.recording.snapshot import snapshot


class DetectEvents(StepNode):
    """Says who appears, enters a zone or crosses a line."""

    reads = (Frame, Tracks)
    writes = (Events,)
    copies_whole = needs_pixels = False
    tolerance = math.inf  # a late crossing still counts

    def setup(self) -> None:
        self.last = self.runtime.last_written(Events)
        memory = Memory.decode(internal(self.last).memory) if self.last else None
        self.detector = EventDetector(self.settings.linger, memory)
        # A file's message waits for the next frame, so that the last frame's can hold the closing events.
        self.held: list[Events] = []

    def step(self, frame: Frame, tracks: Tracks) -> list[Events]:
        self.last = message = self.detector.update(tracks, self.runtime.regions)
        if self.settings.clips:
            assign_clip(self.detector.memory.burst, message, self.detector.is_stirring)
        if message.events and frame.has_picture and (self.runtime.has_viewer or self.runtime.has_broker):
            with contextlib.suppress(Overwritten):
                internal(message).snapshot = snapshot(frame.picture, tracks, message.events)
        internal(message).memory = self.detector.memory.encode()
        if self.runtime.live:
            return [message]
        ready, self.held = self.held, [message]
        return ready

    def finish(self) -> Events | None:
        if self.last is None:
            return None
        closing = self.detector.memory.closing(self.last)
        if self.held:
            closing.frame, closing.events = self.last.frame, self.last.events + closing.events
        return closing
