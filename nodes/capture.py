"""The capture node."""

import contextlib
import itertools
import time

import numpy as np

from live.bus.messages import Frame
from live.errors import InputError
from live.imaging.picture import Picture, Planes
from live.motion.change import ChangeDetector
from live.runtime.node.base import Node
from live.runtime.settings.camera import CameraSettings
from live.video.sources.clock import Clock
from live.video.sources.opening import open_source, source_class
from live.video.sources.source import SourceDown, SourceMissing

_RETRY_SECONDS = 0.5


class Capture(Node):
    """Decodes the source, and opens it again whenever a live one goes away."""

    writes = (Frame,)

    @classmethod
    def preload(cls, settings: CameraSettings) -> None:
        source_class(settings.location)
        Picture.from_bgr(np.zeros((16, 16), np.uint8))

    def setup(self) -> None:
        settings, kept = self.settings, self.runtime.kept
        self.source = open_source(settings.location, self.runtime.notify, settings.source_options)
        self.source.live = kept.get("is_camera", self.source.live)
        self.clock = Clock(self.camera, self.is_camera, kept.get("last"))
        self.changes = ChangeDetector()
        self.origin = 0.0  # when pts 0 was due, for a file that plays as live
        self.trouble = ""

    @property
    def is_camera(self) -> bool:
        return self.settings.expects_camera if self.source.live is None else self.source.live

    def run(self) -> None:
        self.runtime.wait_for_room(0)
        while True:
            try:
                self.read()
                if not self.settings.loop:
                    return
                continue
            except SourceDown as error:
                trouble = f"{self.settings.location} {error}."
                if not (self.is_camera or (self.settings.loop and self.clock.frame >= 0)):
                    raise InputError(
                        f"Cannot open {self.settings.location} as a video: it {error}."
                    ) from None
            except InputError as error:
                awaited = self.settings.wait and isinstance(error, SourceMissing)
                # A camera that once worked may refuse logins or lack its path while it boots.
                if not (self.is_camera and (awaited or self.clock.frame >= 0)):
                    raise
                trouble = str(error)
            if trouble != self.trouble:
                self.trouble = trouble
                self.report_kind()
                self.runtime.set_state("reconnecting")
                self.runtime.notify(f"{trouble} Trying again.")
            self.origin = 0.0
            self.clock.interrupt()
            self.changes.forget()
            self.runtime.sleep(_RETRY_SECONDS)

    def read(self) -> None:
        settings, pulse, worked = self.settings, self.runtime.pulse, time.thread_time()
        resume = 0 if self.is_camera or settings.loop else self.clock.frame + 1
        with contextlib.closing(self.source.frames()) as frames:
            for index, decoded in enumerate(itertools.islice(frames, resume, None)):
                if index == 0:
                    self.report_running()
                frame = self.clock.tick(decoded, self.source.skipped - pulse.dropped)
                pulse.dropped = self.source.skipped
                if not self.runtime.live and settings.seconds and frame.pts >= settings.seconds:
                    return
                if self.runtime.live and not self.is_camera:
                    self.origin = self.origin or time.monotonic() - frame.pts
                    self.runtime.sleep(self.origin + frame.pts - time.monotonic())
                    frame.time = time.time()
                self.runtime.wait_for_room(frame.frame)
                self.publish(frame, decoded.planes)
                pulse.count(time.thread_time() - worked)
                worked = time.thread_time()

    def publish(self, frame: Frame, planes: Planes) -> None:
        if not self.runtime.may_rest:
            self.changes.forget()
        elif self.changes.unchanged(planes[0], frame.pts):
            frame.private["unchanged"] = True
            return self.runtime.publish(frame)
        self.runtime.publish_frame(frame, planes)

    def report_kind(self) -> None:
        """An HTTP address may have turned out to be other than its name suggested."""
        self.clock.live = self.is_camera
        self.runtime.keep("is_camera", self.source.live)
        self.runtime.report_live(self.is_camera or self.settings.plays_as_live)

    def report_running(self) -> None:
        self.report_kind()
        self.runtime.set_state("running")
        self.runtime.link.tell("length", frames=None if self.settings.loop else self.source.length)
        if self.trouble:
            self.trouble = ""
            self.runtime.notify(f"{self.settings.location} is up.")
