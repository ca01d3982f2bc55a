"""The capture node."""

import contextlib
import itertools
import time

import numpy as np

from live.bus.messages import Frame
from live.errors import InputError
from live.motion.stillness import Stillness
from live.picture import Picture, Planes
from live.runtime.node import Node
from live.runtime.settings import CameraSettings
from live.video.clock import Clock
from live.video.source import SourceDown
from live.video.sources import open_source

_RETRY_SECONDS = 0.5


class Capture(Node):
    """Decodes the source, and opens it again whenever a live one goes away."""

    writes = (Frame,)

    @classmethod
    def preload(cls, settings: CameraSettings) -> None:
        Picture.from_bgr(np.zeros((16, 16), np.uint8))

    def setup(self) -> None:
        settings = self.settings
        self.source = open_source(settings.location, self.runtime.notify, settings.frame_size, settings.fps)
        self.clock = Clock(self.camera, settings.location.is_live, self.runtime.kept.get("last"))
        self.stillness = Stillness()
        self.origin = 0.0  # when pts 0 was due, for a file that plays as live
        self.trouble = ""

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
            except InputError as error:
                # A camera that once worked may refuse logins or lack its path while it boots.
                if self.clock.frame < 0 or not self.settings.location.is_live:
                    raise
                trouble = str(error)
            if trouble != self.trouble:
                self.trouble = trouble
                self.runtime.set_state("reconnecting")
                self.runtime.notify(f"{trouble} Trying again.")
            self.clock.interrupt()
            self.stillness.forget()
            self.runtime.sleep(_RETRY_SECONDS)

    def read(self) -> None:
        settings, pulse, first = self.settings, self.runtime.pulse, True
        playing, worked = settings.live and not settings.location.is_live, time.thread_time()
        resume = self.clock.frame + 1 if playing and not settings.loop else 0
        with contextlib.closing(self.source.frames()) as frames:
            for decoded in itertools.islice(frames, resume, None):
                frame = self.clock.tick(decoded, self.source.skipped - pulse.dropped)
                pulse.dropped = self.source.skipped
                if not settings.live and settings.seconds and frame.pts >= settings.seconds:
                    return
                if first:
                    first, self.origin = False, self.origin or time.monotonic() - frame.pts
                    self.report_running()
                if playing:
                    self.runtime.sleep(self.origin + frame.pts - time.monotonic())
                    frame.time = time.time()
                self.runtime.wait_for_room(frame.frame)
                self.publish(frame, decoded.planes)
                pulse.count(time.thread_time() - worked)
                worked = time.thread_time()

    def publish(self, frame: Frame, planes: Planes) -> None:
        if not self.runtime.may_rest:
            self.stillness.forget()
        elif self.stillness.unchanged(planes[0], frame.pts):
            frame.private["unchanged"] = True
            return self.runtime.publish(frame)
        self.runtime.publish_frame(frame, planes)

    def report_running(self) -> None:
        self.runtime.set_state("running")
        self.runtime.link.tell("length", frames=None if self.settings.loop else self.source.length)
        if self.trouble:
            self.trouble = ""
            self.runtime.notify(f"{self.settings.location} is up.")
