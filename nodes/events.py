"""The events node."""

import contextlib
import math

from live.bus.internal import internal
from live.bus.messages import Events, Frame, Measures, Tracks
from live.events.bursts import assign_clip
from live.events.detector import EventDetector
from live.events.memory import Memory
from live.events.news import News
from live.events.speeds import RecentSpeeds
from live.imaging.picture import Overwritten
from live.runtime.node.base import Latest
from live.runtime.node.inbox import Pixels
from live.runtime.node.step_loop import StepNode
from live.video.recording.portraits import Portraits
from live.video.recording.snapshot import snapshot

_SKIPPED_KEYS = 10**6  # after a move, for the events that the last copy has gone on to number


class DetectEvents(StepNode):
    """Says who appears, enters a zone or crosses a line."""

    reads = (Frame, Tracks, Latest(Measures))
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
        is_shown = job.origins[self.camera].is_kept or job.launch.notify
        is_portrayed = self.settings.portraits is not False and is_shown
        self.portraits, self.start = Portraits() if is_portrayed else None, self.settings.filmed_at
        self.speeds = RecentSpeeds()
        self.last: Events | None = None
        # A file's message waits for the next frame, so that the last frame's can hold the closing events.
        self.held: list[Events] = []

    def step(self, frame: Frame, tracks: Tracks, measures: Measures | None) -> list[Events]:
        conditions = self.loop.conditions
        self.last = message = self.detector.update(tracks, conditions.regions, conditions.aim)
        self.memory.calendar.date(message, self.memory.epoch, conditions.live, self.start)
        self.speeds.complete(message, measures)
        if self.settings.clips and not {"clips", "record-from"}.intersection(conditions.down):
            assign_clip(self.memory.burst, message, self.detector.is_stirring, self.start)
        with contextlib.suppress(Overwritten):
            if frame.has_picture and message.events and self.takes_snapshots:
                internal(message).snapshot = snapshot(frame.picture, tracks, message.events)
            if frame.has_picture and self.portraits:
                self.portraits.see(frame.picture, tracks)
        self.complete(message)
        ready, self.held = ([*self.held, message], []) if conditions.live else (self.held, [message])
        return ready

    def finish(self) -> Events | None:
        if self.last is None:
            return None
        closing = self.memory.closing(self.last)
        if self.held:
            closing.frame, closing.events = self.last.frame, self.last.events + closing.events
        self.complete(closing, is_news=bool(self.held))
        if self.held and not (unsent := internal(self.last)).is_quiet:
            about = internal(closing)
            about.snapshot, about.watched_from = unsent.snapshot, unsent.watched_from
            about.portraits = unsent.portraits | about.portraits
        return closing

    def complete(self, message: Events, is_news: bool = False) -> None:
        self.news.complete(message, self.loop.conditions.regions, is_news)
        if self.portraits and not internal(message).is_quiet:
            internal(message).portraits = self.portraits.take(message)
        self.loop.checkpoint.put("memory", self.memory)
