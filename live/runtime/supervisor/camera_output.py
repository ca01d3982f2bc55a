"""Where a camera's messages go besides its nodes: the public address, the shared nodes and the log."""

from collections.abc import Callable, Sequence
from typing import Protocol

from live.bus.link import Part
from live.bus.messages import Events, Frame
from live.bus.topics import LOGGED
from live.files.logs import Log
from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.event_relay import EventRelay


class Publisher(Protocol):
    def publish(self, parts: Sequence[bytes]) -> None:
        """Takes a message's label and map. Only the built-in events come with their internal part."""

    def publish_frame(self, parts: Sequence[Part]) -> None: ...


class CameraOutput:
    def __init__(
        self, settings: CameraSettings, publisher: Publisher, degrade: Callable[[str], None]
    ) -> None:
        self._publisher, self._degrade, self._with_frames = publisher, degrade, settings.publish_frames
        self._log = Log(settings.log, LOGGED, settings.overwrite) if settings.log else None
        self.events = EventRelay()
        self.taps: list[Callable[[str, list[bytes]], None]] = []
        """Each is offered every message of the built-in nodes, with its topic."""

    def publish(self, topic: str, parts: list[bytes], builtin: bool = True) -> None:
        """A user's node may have a topic of its own named events, which is passed on untouched."""
        is_events = builtin and topic == Events.topic
        if is_events and not self.events.is_news(parts):
            return
        self._publisher.publish(parts if is_events else parts[:2])
        if is_events or topic in LOGGED:
            self._keep(topic, parts)

    def _keep(self, topic: str, parts: list[bytes]) -> None:
        for tap in self.taps:
            tap(topic, parts)
        if self._log:
            try:
                self._log.write(topic, parts[1])
            except OSError as error:
                self._degrade(f"The log in {self._log.folder} stopped: {error.strerror}.")
                self.close()

    def publish_frame(self, frame: Frame, parts: list[bytes]) -> None:
        for tap in self.taps:
            tap(Frame.topic, parts)
        if self._with_frames:
            width, height = frame.size
            i420 = width * height + 2 * ((width + 1) // 2) * ((height + 1) // 2)
            self._publisher.publish_frame([*parts[:2], memoryview(parts[3])[:i420]])

    def resume_log(self, began: float) -> None:
        if self._log:
            self._log.resume(began)

    def end_events(self) -> None:
        if closing := self.events.closing():
            self.publish(Events.topic, closing)

    def close(self) -> None:
        if self._log:
            self._log.close()
            self._log = None
