"""The record node."""

import os
from pathlib import Path

from live.bus.messages import Frame, Measures, Motion, Tracks
from live.runtime.node import Node
from live.video.overlay import Overlay
from live.video.recording import Recording


class Record(Node):
    """Draws each frame's own overlays on it, and encodes it."""

    reads = (Frame, Motion, Tracks, Measures)
    queues_frames = True
    tolerance = 0.5  # a late frame is as good as any in a recording

    def setup(self) -> None:
        os.nice(5)  # tracks come first
        self.overlay = Overlay(self.settings.overlay)
        settings, resumed = self.settings, self.runtime.job.restarts > 0
        most_bytes = settings.max_disk and settings.max_disk * 1e6
        self.recording = Recording(Path(settings.record or ""), resumed, settings.segment, most_bytes)

    def step(self, frame: Frame, motion: Motion, tracks: Tracks, measures: Measures) -> None:
        planes = self.overlay.render(frame.picture, motion, tracks, measures)
        self.recording.write(planes, frame.pts, frame.private["colourspace"])

    def finish(self) -> None:
        self.recording.close()
