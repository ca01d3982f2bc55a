"""The events node."""

import contextlib
import math

from live.bus.internal import internal
from live.bus.messages import Events, Frame, Tracks
from live.events.bursts import assign_clip
from live.events.detector import EventDetector
from live.events.memory import Memory
from live.events.news import News
from live.imaging.picture import Overwritten
from live.runtime.node.inbox import Pixels
from live.runtime.node.step_loop import StepNode
from live.video.recording.snapshot import snapshot

_SKIPPED_KEYS = 10**6  # after a move, for the events that the last copy has gone on to number


class DetectEvents(StepNode):
    """Says who appears, enters a zone or crosses a line."""

    reads = (Frame, Tracks)
    writes = (Events,)
    pixels = Pixels(is_whole=False, is_needed=False)
    tolerance = math.inf  # a late crossing still counts

    def setup(self) -> None:
        job = self.loop.job
        self.memory = self.loop.checkpoint.get("memory", Memory, Memory())
        self.memory.keys_used += _SKIPPED_KEYS if job.unheard_seconds else 0
        self.detector = EventDetector(self.settings.linger, self.memory)
        self.news = News(job.origins[self.camera].run, self.memory)
        self.takes_snapshots = job.launch.view is not False or job.launch.mqtt
        self.last: Events | None = None
        # A file's message waits for the next frame, so that the last frame's can hold the closing events.
        self.held: list[Events] = []

    def step(self, frame: Frame, tracks: Tracks) -> list[Events]:
        conditions = self.loop.conditions
        self.last = message = self.detector.update(tracks, conditions.regions)
        if self.settings.clips and "clips" not in conditions.failed:
            assign_clip(self.memory.burst, message, self.detector.is_stirring)
        if message.events and frame.has_picture and self.takes_snapshots:
            with contextlib.suppress(Overwritten):
                internal(message).snapshot = snapshot(frame.picture, tracks, message.events)
        self.news.complete(message, conditions.regions)
        self.loop.checkpoint.put("memory", self.memory)
        ready, self.held = ([*self.held, message], []) if conditions.live else (self.held, [message])
        return ready

    def finish(self) -> Events | None:
        if self.last is None:
            return None
        closing = self.memory.closing(self.last)
        if self.held:
            closing.frame, closing.events = self.last.frame, self.last.events + closing.events
            internal(closing).snapshot = internal(self.last).snapshot
        is_owed = bool(self.held) and not internal(self.last).is_quiet
        self.news.complete(closing, self.loop.conditions.regions, is_owed)
        self.loop.checkpoint.put("memory", self.memory)
        return closing
