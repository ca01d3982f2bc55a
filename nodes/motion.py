"""The motion node."""

from live.bus.internal import CutCount
from live.bus.messages import Frame, Motion, Tracks
from live.measure.calibration import read_calibration
from live.motion.analyser import MotionAnalyser
from live.motion.warmup import warm_up_motion
from live.runtime.node.builtin import StepNode
from live.runtime.settings.camera import CameraSettings
from live.tracking.targets.warmup import WarmUp, warm_up_automatic


class EstimateMotion(StepNode):
    """Finds how the camera moved, then how the inside of each target did."""

    reads = (Frame,)
    feedback = (Tracks,)
    writes = (Motion,)
    copies_whole = False

    @classmethod
    def preload(cls, settings: CameraSettings) -> list[WarmUp]:
        if settings.calibration:
            read_calibration(settings.calibration)  # refuses a bad file before any compiling
        return [warm_up_motion, warm_up_automatic] if settings.finds_foreground else [warm_up_motion]

    def setup(self) -> None:
        self.analyser = MotionAnalyser(self.settings.finds_foreground, self.runtime.saved(CutCount(0)).cuts)
        self.recalibrate()

    def recalibrate(self) -> None:
        file = self.settings.calibration
        self.calibration = read_calibration(file) if file else None
        if self.calibration:
            self.analyser.register(self.calibration.view, self.calibration.fits)

    def step(self, frame: Frame) -> Motion:
        # Another shape is refused before any output. A remembered scale only counts as moved.
        if self.calibration and frame.frame == 0 and not self.settings.is_scale_remembered:
            self.calibration.at_size(frame.size, frame.pixel_aspect)
        cuts = self.analyser.cuts
        motion = self.analyser.advance(frame)
        motion.epoch += self.runtime.restarts  # a restart loses the pose
        if self.analyser.cuts != cuts:
            self.runtime.save(CutCount(self.analyser.cuts))
        self.analyser.explain(motion, self.runtime.feedback(Tracks, frame.frame - 1))
        return motion
