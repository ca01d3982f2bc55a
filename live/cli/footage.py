"""Reads a source in the command's own process, for the commands that need no pipeline."""

import contextlib
from collections.abc import Callable, Generator

from live.bus.messages import Frame
from live.errors import RunError
from live.imaging.picture import Picture
from live.imaging.privacy import PrivacyMasks
from live.runtime.settings.camera import CameraSettings
from live.video.sources.clock import Clock
from live.video.sources.opening import open_source
from live.video.sources.source import SourceDown

_SETTLING_SECONDS = 1.0  # a camera's first pictures may be dark or grey


class Footage:
    def __init__(self, settings: CameraSettings, state: str | None, warn: Callable[[str], None]) -> None:
        self._settings, self._warn = settings, warn
        self.source = open_source(settings.location, warn, settings.source_options(state))

    def frames(self) -> Generator[Frame, None, None]:
        """With the privacy masks blacked out. They end if a camera goes away."""
        settings, masks = self._settings, None
        clock = Clock(settings.name, settings.live)
        try:
            with contextlib.closing(self.source.frames()) as frames:
                for decoded in frames:
                    clock.live = bool(self.source.live)  # of an HTTP address, that is known only now
                    frame = clock.tick(decoded)
                    masks = masks or PrivacyMasks(settings.privacy, frame.size)
                    frame.attach(Picture.from_planes(masks.blank(decoded.planes)))
                    yield frame
        except SourceDown as error:
            if masks is None:
                raise RunError(f"{settings.location} {error}.") from None
            self._warn(f"{settings.location} {error}. Using what was seen.")

    def still(self) -> Picture:
        with contextlib.closing(self.frames()) as frames:
            for frame in frames:
                if not self.source.live or frame.pts >= _SETTLING_SECONDS:
                    break
        return frame.picture
