"""The capture node."""

import contextlib
import time

from live.bus.internal import FirstSize, SourceKind
from live.bus.messages import Frame, NodeState
from live.imaging.picture import Planes
from live.imaging.privacy import PrivacyMasks
from live.motion.warmup import sample_pictures
from live.runtime.node.builtin import SourceNode
from live.runtime.node.copying import copying
from live.runtime.settings.camera import CameraSettings
from live.tracking.targets.warmup import WarmUp
from live.video.sources.clock import Clock
from live.video.sources.opening import open_source, source_class
from live.video.sources.reconnecting import Captured, Down, Opened, ReconnectingReader

_RETRY_SECONDS = 0.5


class Capture(SourceNode):
    """Decodes the source, and opens it again whenever a live one goes away."""

    writes = (Frame,)

    @classmethod
    def preload(cls, settings: CameraSettings) -> list[WarmUp]:
        source_class(settings.location)
        return [sample_pictures]

    def setup(self) -> None:
        settings, runtime = self.settings, self.runtime
        self.source = open_source(settings.location, runtime.notify, settings.source_options(runtime.state))
        self.source.live = runtime.saved(SourceKind(self.source.live)).is_camera
        clock = Clock(self.camera, settings.expects_camera, runtime.last_written(Frame))
        self.reader = ReconnectingReader(
            self.source, clock, expects_camera=settings.expects_camera, wait=settings.wait, loop=settings.loop
        )
        self.origin = 0.0  # when pts 0 was due, for a file that plays as live
        self.masks: PrivacyMasks | None = None

    def run(self) -> None:
        settings, runtime = self.settings, self.runtime
        with copying(self.source, settings, runtime), contextlib.closing(self.reader.events()) as events:
            for event in events:
                match event:
                    case Opened(recovered):
                        self.report("running", f"{self.source.location} is up." if recovered else "")
                    case Down(cause, is_news):
                        self.report("reconnecting", f"{cause} Trying again." if is_news else "", cause)
                        self.origin = 0.0
                        runtime.sleep(_RETRY_SECONDS)
                    case Captured(frame, planes):
                        if not runtime.live and settings.seconds and frame.pts >= settings.seconds:
                            return
                        if runtime.live and not self.reader.is_camera:
                            self.wait_until_due(frame)
                        runtime.publish_frame(frame, self.masked(frame, planes), self.source.skipped)

    def masked(self, frame: Frame, planes: Planes) -> Planes:
        if self.masks is None:
            first = self.runtime.saved(FirstSize(frame.size))
            self.masks = PrivacyMasks(self.settings.privacy, first.size)
            self.runtime.save(first)  # only now, so that a size which the masks refuse is not remembered
        return self.masks.blank(planes)

    def wait_until_due(self, frame: Frame) -> None:
        self.origin = self.origin or time.monotonic() - frame.pts
        self.runtime.sleep(self.origin + frame.pts - time.monotonic())
        frame.time = time.time()

    def report(self, state: NodeState, news: str, reason: str | None = None) -> None:
        live = self.reader.is_camera or self.settings.plays_as_live
        self.runtime.save(SourceKind(self.source.live))
        self.runtime.report_source(state, live, None if self.settings.loop else self.source.length, reason)
        if news:
            self.runtime.notify(news)
