"""An `onvif://` source: an RTSP camera that is asked for its address."""

from collections.abc import Generator

from live.errors import InputError
from live.video.sources.network.login import Login
from live.video.sources.network.rtsp import RtspCamera
from live.video.sources.onvif.device import Device
from live.video.sources.source import Decoded


class OnvifCamera(RtspCamera):
    _is_located = False

    def locate(self) -> None:
        device = Device(self.location, self.options)
        tracked, recorded = device.to_track, device.to_record
        if self.options.is_copied_only and recorded is None:
            raise InputError(f"{self.location} has no H.264 or H.265 stream to record from.")
        self.has_larger_stream = recorded not in (None, tracked)
        self._url = device.stream_url(recorded if self.options.is_copied_only and recorded else tracked)
        self._login, self._is_located = Login(self.location, self._url), True

    def frames(self) -> Generator[Decoded, None, None]:
        if not self._is_located:
            self.locate()
        self._is_located = False  # an address may serve only once, or until the camera restarts
        yield from super().frames()
