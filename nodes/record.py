"""The record node."""

import os
from pathlib import Path

from live.bus import control
from live.bus.internal import RecordingState
from live.bus.messages import Events, Frame, Measures, Motion, Tracks
from live.files.saving import check_writable, dated_path
from live.runtime.node.builtin import StepNode
from live.video.recording.encoder import VideoFormat
from live.video.recording.overlay import Overlay
from live.video.recording.recording import Recording


class Record(StepNode):
    """Draws each frame's own overlays on it, and encodes it."""

    reads = (Frame, Motion, Tracks, Measures)
    feedback = (Events,)
    queues_frames = True
    tolerance = 0.5  # a late frame is as good as any in a recording

    def setup(self) -> None:
        os.nice(5)  # tracks come first
        self.overlay = Overlay(self.settings.overlay)
        self.recording: Recording | None = None
        if self.runtime.saved(RecordingState(on=bool(self.settings.record))).on:
            self.start(resumed=self.runtime.restarts > 0)

    def step(self, frame: Frame, motion: Motion, tracks: Tracks, measures: Measures) -> None:
        events = self.runtime.events_until(frame.frame)
        if self.recording:
            planes = self.overlay.render(
                frame.picture, motion, tracks, measures, self.runtime.regions, events
            )
            self.recording.write(planes, frame.pts, VideoFormat.of(frame))

    def answer(self, ticket: int, request: control.Record) -> None:
        if request.on and not self.recording:
            check_writable(self.path(), overwrite=True)
            self.start(resumed=True)
        file = str(self.recording.file) if self.recording else None
        if not request.on:
            self.finish()
            self.recording = None
            self.runtime.save(RecordingState(on=False))
        self.runtime.reply(ticket, control.RecordedFile(file))

    def path(self) -> Path:
        return Path(self.settings.record or dated_path(self.camera, ".mp4"))

    def start(self, resumed: bool) -> None:
        settings = self.settings
        most_bytes = settings.most_bytes if settings.segment else None
        self.recording = Recording(self.path(), resumed, settings.segment, most_bytes)
        self.runtime.save(RecordingState(on=True))

    def finish(self) -> None:
        if self.recording:
            self.recording.close()
