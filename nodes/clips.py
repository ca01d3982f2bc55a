"""The clips node."""

import math
import os
import sys
from pathlib import Path

from live.bus.messages import Events, Frame, Measures, Motion, Tracks
from live.events.memory import closing_after
from live.runtime.node.builtin import StepNode, StepRuntime
from live.video.recording.clips import Clips
from live.video.recording.encoder import VideoFormat
from live.video.recording.overlay import Overlay


class SaveClips(StepNode):
    """Encodes every frame, and keeps those that lie round an event."""

    reads = (Frame, Motion, Tracks, Measures, Events)
    queues_frames = True
    tolerance = math.inf

    def setup(self) -> None:
        os.nice(5)  # tracks come first
        assert self.settings.clips
        self.overlay = Overlay(self.settings.overlay)
        self.clips = Clips(Path(self.settings.clips), self.camera, self.settings.most_bytes)
        self.clips.notify = self.runtime.notify

    def step(self, frame: Frame, motion: Motion, tracks: Tracks, measures: Measures, events: Events) -> None:
        planes = self.overlay.render(frame.picture, motion, tracks, measures, self.runtime.regions, events)
        self.clips.write(planes, VideoFormat.of(frame), tracks, events)

    def finish(self) -> None:
        self.clips.close(closing_events(self.runtime))


def closing_events(runtime: StepRuntime) -> Events | None:
    if last := runtime.events_until(sys.maxsize):
        last.events += closing_after(last).events  # SIGTERM may have reached every node at once
    return last
