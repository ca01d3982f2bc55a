"""The record node."""

import math

from live.bus.messages import Events, Frame, Measures, Motion, Tracks
from live.video.recording.encoder import VideoFormat
from live.video.recording.overlay import Overlay
from live.video.recording.recording import Recording
from nodes.recording import RecordingNode


class Record(RecordingNode[Recording]):
    """Draws each frame's own overlays on it, and encodes it."""

    kind = Recording
    reads = (Frame, Motion, Tracks, Measures)
    feedback = (Events,)
    queues_frames = True
    tolerance = math.inf  # a late frame is as good as any in a recording

    def setup(self) -> None:
        self.overlay = Overlay(self.settings.overlay)
        super().setup()

    def step(self, frame: Frame, motion: Motion, tracks: Tracks, measures: Measures) -> None:
        events = self.runtime.events_until(frame.frame)
        if self.recording:
            planes = self.overlay.render(
                frame.picture, motion, tracks, measures, self.runtime.regions, events
            )
            self.recording.write(planes, frame.pts, VideoFormat.of(frame))
