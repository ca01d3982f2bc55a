"""What the launcher keeps of a camera, so that it can go on from there on another machine.

A copy that was cut off goes on numbering frames and targets in its own log and clips. So the next start
leaves room: it skips the frames that the camera has sent meanwhile, and a block of ids.
"""

import time
from collections import defaultdict

import msgspec
from msgspec.structs import replace

from live.bus.checkpoint import Checkpoint
from live.bus.internal import NextId, internal
from live.bus.link import message_parts
from live.bus.messages import Events, Frame, Health, Message, Tracks
from live.runtime.cluster.protocol import Assignment, NodeMemory

_START_SECONDS = 5.0  # from joining to the first frame
_SKIPPED_IDS = 1000


class CameraMemory:
    def __init__(self) -> None:
        self.checkpoints: defaultdict[str, Checkpoint] = defaultdict(Checkpoint)
        """By node."""
        self._last: dict[str, list[bytes]] = {}
        self._frames, self._fps, self._counted = 0, 0.0, 0.0
        self._epoch = 0
        self._began: float | None = None

    def note(self, topic: str, parts: list[bytes]) -> None:
        """Takes the messages of the built-in nodes."""
        self._last[topic] = parts

    def count(self, frames: int, epoch: int, fps: float) -> None:
        self._epoch = max(self._epoch, epoch)
        self._frames, self._fps, self._counted = frames, fps or self._fps, time.monotonic()

    def resumed(self, first: Assignment, health: list[Health]) -> Assignment:
        """The assignment of the start that is now joining."""
        if self._began is None:
            self._began = time.monotonic()
            return first
        frames, nodes = self._recall(health, first.launch.cameras[0].automatic)
        return replace(first, frames=frames, nodes=nodes, age=time.monotonic() - self._began)

    def _recall(self, health: list[Health], automatic: bool) -> tuple[int, dict[str, NodeMemory]]:
        """The next frame's number, and what each node needs."""
        written: defaultdict[str, dict[str, list[bytes]]] = defaultdict(dict)
        frames = missed = 0
        if frame := self._last_frame():
            missed = round(self._fps * (time.monotonic() - self._counted + _START_SECONDS))
            frame.frame = max(frame.frame, self._frames - 1) + missed
            frames, written["capture"][Frame.topic] = frame.frame + 1, message_parts(frame)
        if tracks := self._last.get(Tracks.topic):
            written["track"][Tracks.topic] = message_parts(msgspec.msgpack.decode(tracks[1], type=Tracks))
            if automatic:
                self.checkpoints["track"].save(
                    NextId(self.checkpoints["track"].saved(NextId(1)).id + _SKIPPED_IDS)
                )
        if events := self._last.get(Events.topic):
            written["events"][Events.topic] = events
        return frames, {
            one.node: NodeMemory(
                one.restarts, one.dropped + missed, list(self.checkpoints[one.node]), written[one.node]
            )
            for one in health
        }

    def _last_frame(self) -> Frame | None:
        """Frames stay on their machine, so it is made from the messages about them."""
        messages = [msgspec.msgpack.decode(parts[1], type=Message) for parts in self._last.values()]
        if not messages:
            return None
        frame = Frame().about(max(messages, key=lambda message: message.frame))
        internal(frame).epoch = self._epoch
        return frame
