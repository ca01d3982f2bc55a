"""Watches a source in one process, for calibration."""

from live.bus.messages import Frame, Tracks
from live.imaging.geometry import identity
from live.measure.vehicles.passes import Pass
from live.measure.vehicles.traffic import Traffic
from live.measure.walkers import Walk
from live.measure.walks import Walks
from live.motion.analyser import MotionAnalyser
from live.tracking.targets.target_set import TargetSet


class WalkRecorder:
    """Runs the same motion and tracking as `livetrack run`, so a file's targets get the same ids."""

    def __init__(self, first: Frame, vehicles: bool = False) -> None:
        """`vehicles` also follows points on the targets, which costs as much again."""
        self._traffic = Traffic() if vehicles else None
        self.first = first.picture
        self._analyser, self._target_set = (
            MotionAnalyser(finds_foreground=True),
            TargetSet(seed=0, automatic=True),
        )
        self._tracks: Tracks | None = None
        self._walks = Walks()

    def add(self, frame: Frame) -> bool:
        """False if the frame is of another view than the first, and so of no use."""
        motion = self._analyser.advance(frame)
        if motion.epoch:
            return False
        self._analyser.explain(motion, self._tracks)
        self._target_set.step(frame.picture, motion)
        self._tracks = self._target_set.tracks().about(frame)
        self._walks.add(motion, self._tracks)
        if self._traffic:
            self._traffic.add(frame.picture, motion, self._tracks)
        return True

    @property
    def seen(self) -> int:
        return self._target_set.next_id - 1

    @property
    def walks(self) -> list[Walk]:
        return self._walks.seen_from(identity())

    @property
    def passes(self) -> list[Pass]:
        """Of the targets that are not walkers."""
        return self._traffic.passes(but={walk.id for walk in self.walks}) if self._traffic else []
