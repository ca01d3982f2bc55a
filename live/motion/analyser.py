"""Makes a camera's motion messages."""

from live.bus.messages import Blocks, Frame, Motion, Tracks
from live.imaging.geometry import Array
from live.motion.background import Background
from live.motion.estimator import MotionEstimator
from live.motion.registration import Fits, Registration


class MotionAnalyser:
    """Works in two parts, so that the first need not wait for the previous frame's tracks."""

    _estimator: MotionEstimator

    def __init__(self, watches: bool, cuts: int = 0) -> None:
        """`watches` keeps a background, and puts the foreground in each message's private part."""
        self._watches = watches
        self.cuts = cuts
        """How often the video has cut to another view. Each starts an epoch."""
        self._registration: Registration | None = None
        self._frame: Frame | None = None
        self._boxes: list[list[float]] = []

    def register(self, view: Array | None, fits: Fits) -> None:
        """Has each message say, privately, how the frame lies to this calibrated view."""
        # A calibration without a picture refers to the first frame, which a change of scale does not alter.
        if view is not None or self._registration is None:
            self._registration = Registration(view, fits)

    def advance(self, frame: Frame) -> Motion:
        previous, self._frame = self._frame, frame
        follows = previous is not None and previous.private["epoch"] == frame.private["epoch"]
        if follows and not self._estimator.advance(frame.picture, self._boxes):
            follows, self.cuts = False, self.cuts + 1
        if previous is None or not follows:
            previous, self._estimator = frame, MotionEstimator(frame.picture)
            self._background = Background(frame.picture) if self._watches else None
            if self._registration:
                self._registration.interrupt()
        self._previous_pts = previous.pts
        return Motion(
            since=previous.frame,
            camera_motion=self._estimator.step.tolist(),
            camera_pose=self._estimator.pose.tolist(),
            epoch=frame.private["epoch"] + self.cuts,
            blocks=[],
            pixel_aspect=frame.pixel_aspect,
        ).about(frame)

    def explain(self, motion: Motion, tracks: Tracks | None) -> None:
        """Adds what depends on where the targets were."""
        assert self._frame
        picture, pose = self._frame.picture, self._estimator.pose
        if tracks:
            age = self._previous_pts - tracks.pts
            self._boxes = [track.box for track in tracks.tracks if track.state != "lost"]
            motion.blocks = [
                Blocks(one.id, self._estimator.blocks(one, age).round(2).tolist()) for one in tracks.tracks
            ]
        if self._background:
            seconds = min(motion.pts - self._previous_pts, 1.0)
            motion.private["foreground"] = self._background.update(picture, pose, seconds, self._boxes)
        if self._registration:
            motion.private["from_calibrated"] = self._registration.locate(picture, pose, motion.pts)
