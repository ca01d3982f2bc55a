"""The track node."""

import math
import time

from live.bus.control import Add, Remove, TargetId
from live.bus.internal import internal
from live.bus.messages import Frame, Motion, Tracks
from live.runtime.node.builtin import StepNode
from live.runtime.node.compiler import Compiler
from live.runtime.settings.camera import CameraSettings
from live.tracking.targets.manager import TargetManager, prepare_methods
from live.tracking.targets.warmup import WarmUp

_WARNING_SECONDS = 60


class FollowTargets(StepNode):
    """Runs a particle filter for each target, and takes the requests that add and remove them."""

    reads = (Frame, Motion)
    writes = (Tracks,)
    copies_whole = False

    @classmethod
    def preload(cls, settings: CameraSettings) -> list[WarmUp]:
        return prepare_methods(settings, expect_requests=settings.live)

    def setup(self) -> None:
        self.compiler, last = Compiler(), self.runtime.last_written(Tracks)
        self.manager = TargetManager(self.settings, self.runtime, self.compiler.prepare, last)
        self.warned = -math.inf

    def step(self, frame: Frame, motion: Motion) -> Tracks:
        tracks = self.manager.step(frame, motion, self.runtime.regions.ignore)
        if tracks.capped and frame.pts > self.warned + _WARNING_SECONDS:
            self.warned = frame.pts
            self.runtime.notify(
                f"More things move than the {self.settings.max_targets} targets allowed. See --max-targets."
            )
        if "particles" in self.settings.overlay or self.runtime.has_viewer:
            internal(tracks).particles = self.manager.targets.particles()
        busy = tracks.tracks or self.manager.finding
        internal(tracks).idle = not busy and internal(motion).foreground is None
        internal(tracks).epoch = motion.epoch
        tracks.latency_ms = round(1000 * (time.time() - frame.time), 2)
        return tracks

    def answer(self, ticket: int, request: Add | Remove) -> None:
        if isinstance(request, Remove):
            self.manager.remove(request.id)
            self.runtime.reply(ticket, TargetId(request.id))
        else:
            self.manager.request(ticket, request)

    def tick(self) -> None:
        for ticket, result in self.manager.results():
            self.runtime.reply(ticket, result)

    def finish(self) -> None:
        self.compiler.close()
