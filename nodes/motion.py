"""The motion node."""

from live.bus.messages import Blocks, Frame, Motion, Tracks
from live.motion.estimator import MotionEstimator
from live.runtime.node import Node
from live.runtime.settings import CameraSettings
from live.tracking.warmup import warm_up_motion


class EstimateMotion(Node):
    """Finds how the camera moved, then how the inside of each target did."""

    reads = (Frame,)
    feedback = (Tracks,)
    writes = (Motion,)

    @classmethod
    def preload(cls, settings: CameraSettings) -> None:
        warm_up_motion()

    def setup(self) -> None:
        self.previous: Frame | None = None
        self.tracks: Tracks | None = None

    def step(self, frame: Frame) -> Motion:
        previous, self.previous = self.previous, frame
        if previous is None or previous.private["epoch"] != frame.private["epoch"]:
            self.estimator, previous = MotionEstimator(frame.picture), frame
        else:
            seen = self.tracks.tracks if self.tracks else []
            self.estimator.advance(frame.picture, [track.box for track in seen if track.state == "tracking"])
        self.tracks = self.runtime.latest(Tracks, frame.frame - 1)
        return Motion(
            since=previous.frame,
            camera_motion=self.estimator.step.tolist(),
            camera_pose=self.estimator.pose.tolist(),
            # A restart loses the pose, so it starts an epoch too.
            epoch=frame.private["epoch"] + self.runtime.job.restarts,
            blocks=self.match(self.tracks, previous.pts) if self.tracks else [],
        )

    def match(self, tracks: Tracks, pts: float) -> list[Blocks]:
        return [
            Blocks(track.id, self.estimator.blocks(track, pts - tracks.pts).round(2).tolist())
            for track in tracks.tracks
        ]
