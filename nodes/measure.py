"""The measure node."""

from collections import deque

import numpy as np

from live.bus.messages import Measures, Motion, Tracks
from live.geometry import Array, identity
from live.measure.stabiliser import Stabiliser
from live.runtime.node import Node


class Measure(Node):
    """Steadies the picture."""

    reads = (Motion, Tracks)
    writes = (Measures,)

    def setup(self) -> None:
        self.epoch = -1
        self.stabiliser: Stabiliser | None = None
        self.held: deque[Measures] = deque()

    def step(self, motion: Motion, tracks: Tracks) -> list[Measures]:
        measures = Measures(stabilise=identity().tolist()).about(motion)
        if not self.settings.stabilise:
            return [measures]
        ready = []
        if self.stabiliser is None or motion.epoch != self.epoch:
            ready = self.finish()
            self.epoch, self.stabiliser = motion.epoch, Stabiliser(motion.size, self.settings.look_ahead)
        self.held.append(measures)
        return ready + self.release(self.stabiliser.update(np.array(motion.camera_pose)))

    def finish(self) -> list[Measures]:
        return self.release(self.stabiliser.flush()) if self.stabiliser else []

    def release(self, maps: list[Array]) -> list[Measures]:
        ready = [self.held.popleft() for _ in maps]
        for measures, steady in zip(ready, maps):
            measures.stabilise = steady.tolist()
        return ready
