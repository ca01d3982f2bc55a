"""The clips node, in its two kinds."""

import math
from pathlib import Path
from typing import Any, Generic, TypeVar

from live.bus.messages import Events, Frame, Measures, Motion, StoredEvent, Tracks, split_key
from live.bus.packet_sockets import LAST_BATCH_SECONDS, PacketSubscriber, packets_endpoint
from live.runtime.node.base import NeverLost
from live.runtime.node.inbox import Pixels
from live.runtime.node.step_loop import StepNode
from live.video.recording.clips import Clips, ClipSeries, Heard
from live.video.recording.copied_clips import CopiedClips
from live.video.recording.encoder import VideoFormat
from live.video.recording.overlay import Overlay

C = TypeVar("C", bound=ClipSeries[Any])


class ClipsNode(StepNode, Generic[C]):
    """A frame's events are noted with it. The history brings those that no frame did."""

    kind: type[C]
    niceness = 5

    def setup(self) -> None:
        assert self.settings.clips
        self.clips = self.kind(Path(self.settings.clips), self.camera, self.settings.bounds)
        self.clips.notify, self.clips.on_loss = self.loop.notify, self.forget
        self.loop.tell_of(self.clips.pause)

    def forget(self, clips: list[str], heard: Heard) -> None:
        assert self.loop.history
        self.loop.history.forget_clips(clips, heard)

    def tick(self) -> None:
        self.clips.make_room()

    def is_ready_for(self, event: StoredEvent) -> bool:
        is_of_this_run = split_key(event.key)[0] == self.loop.job.origins[self.camera].run
        return not is_of_this_run or self.clips.has_passed(event)

    def on_event(self, event: StoredEvent) -> None:
        self.clips.note_late(event)

    def end_frames(self) -> None:
        self.clips.close()


class SaveClips(ClipsNode[Clips]):
    """Encodes every frame, and keeps those that lie round an event."""

    kind = Clips
    reads = (Frame, Motion, Tracks, Measures, Events, NeverLost(Events))
    pixels = Pixels(is_queued=True)
    tolerance = math.inf

    def setup(self) -> None:
        super().setup()
        self.overlay = Overlay(self.settings.overlay)

    def step(self, frame: Frame, motion: Motion, tracks: Tracks, measures: Measures, events: Events) -> None:
        planes = self.overlay.render(
            frame.picture, motion, tracks, measures, self.loop.conditions.regions_in_view, events
        )
        self.clips.write(planes, VideoFormat.of(frame), tracks, events)


class CopyClips(ClipsNode[CopiedClips]):
    """Keeps those of the camera's own packets that lie round an event."""

    kind = CopiedClips
    reads = (Frame, Tracks, Events, NeverLost(Events))
    pixels = Pixels(is_whole=False, is_needed=False)  # only a clip's JPEG takes any
    tolerance = 0.5

    def setup(self) -> None:
        super().setup()
        self.packets = PacketSubscriber(packets_endpoint(self.loop.job.endpoint, self.camera))

    def step(self, frame: Frame, tracks: Tracks, events: Events) -> None:
        self.clips.see(frame.picture if frame.has_picture else None, tracks, events)

    def tick(self, seconds: float = 0) -> None:
        super().tick()
        for packet in self.packets.receive(seconds):
            self.clips.write(packet)
        self.loop.heartbeat.dropped = (
            self.packets.dropped
        )  # a frame that it skips is in the clip all the same

    def end_frames(self) -> None:
        self.tick(LAST_BATCH_SECONDS)
        self.packets.close()
        super().end_frames()
