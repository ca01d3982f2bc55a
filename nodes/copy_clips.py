"""The clips node of a camera with `--copy`."""

import os
from pathlib import Path

from live.bus.messages import Events, Frame, Tracks
from live.bus.packet_sockets import LAST_BATCH_SECONDS, PacketSubscriber
from live.runtime.node.builtin import StepNode
from live.video.recording.copied_clips import CopiedClips
from nodes.clips import closing_events


class CopyClips(StepNode):
    """Keeps those of the camera's own packets that lie round an event."""

    reads = (Frame, Tracks, Events)
    copies_whole = needs_pixels = False  # only a clip's JPEG takes pixels
    tolerance = 0.5

    def setup(self) -> None:
        os.nice(5)  # tracks come first
        assert self.settings.clips
        self.clips = CopiedClips(Path(self.settings.clips), self.camera, self.settings.most_bytes)
        self.clips.notify = self.runtime.notify
        self.packets = PacketSubscriber(self.runtime.packets_endpoint)

    def step(self, frame: Frame, tracks: Tracks, events: Events) -> None:
        self.clips.see(frame.picture if frame.has_picture else None, tracks, events)

    def tick(self, seconds: float = 0) -> None:
        for packet in self.packets.receive(seconds):
            self.clips.write(packet)

    def finish(self) -> None:
        self.tick(LAST_BATCH_SECONDS)
        self.packets.close()
        self.clips.close(closing_events(self.runtime))
