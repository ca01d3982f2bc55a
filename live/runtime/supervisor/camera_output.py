"""Where a camera's messages go besides its nodes: the public address, the viewer and the log."""

from collections.abc import Callable

import zmq

from live.bus.link import send
from live.bus.messages import Frame
from live.bus.topics import LOGGED
from live.files.logs import Log
from live.runtime.settings.camera import CameraSettings


class CameraOutput:
    def __init__(
        self, settings: CameraSettings, publisher: zmq.Socket, degrade: Callable[[str], None]
    ) -> None:
        self._publisher, self._degrade, self._with_frames = publisher, degrade, settings.publish_frames
        self._log = Log(settings.log, LOGGED) if settings.log else None
        self.viewer: Callable[[str, list[bytes]], None] = lambda topic, parts: None

    def publish(self, topic: str, parts: list[bytes]) -> None:
        send(self._publisher, parts[:2])
        self.viewer(topic, parts)
        if self._log and topic in LOGGED:
            try:
                self._log.write(topic, parts[1])
            except OSError as error:
                self._degrade(f"The log in {self._log.folder} stopped: {error.strerror}.")
                self.close()

    def publish_frame(self, frame: Frame, parts: list[bytes]) -> None:
        self.viewer(Frame.topic, parts)
        if self._with_frames:
            width, height = frame.size
            i420 = width * height + 2 * ((width + 1) // 2) * ((height + 1) // 2)
            send(self._publisher, [*parts[:2], memoryview(parts[3])[:i420]], copy=False)

    def close(self) -> None:
        if self._log:
            self._log.close()
            self._log = None
