"""The requests that turn a camera."""

import contextlib
import math
from xml.sax.saxutils import escape

from zeep.xsd import Duration

from live.errors import InputError
from live.video.sources.onvif.device import PTZ, Device
from live.video.sources.onvif.soap import Declined, Element, text_of

Pair = tuple[float, float]


class Ptz:
    def __init__(self, device: Device) -> None:
        profile = next((one for one in (device.to_track, *device.profiles) if one.motors is not None), None)
        if PTZ not in device.services:
            raise InputError(f"{device.location} offers no pan and tilt over ONVIF. Leave out --follow.")
        self._device, self._profile = device, profile or device.to_track
        self._timeout = self._shortest_timeout()

    def move(self, velocity: Pair) -> None:
        timeout = f"<Timeout>PT{self._timeout}S</Timeout>"
        self._call("ContinuousMove", f"<Velocity>{_pan_tilt(velocity)}</Velocity>{timeout}")

    def stop(self) -> None:
        try:
            self._call("Stop", "<PanTilt>true</PanTilt><Zoom>true</Zoom>")
        except Declined:
            self.move((0, 0))

    def position(self) -> Pair | None:
        """Cheap cameras give none, or always the same."""
        with contextlib.suppress(Declined, ValueError):
            for found in self._call("GetStatus").iterfind(".//Position/PanTilt"):
                x, y = float(found.get("x", "")), float(found.get("y", ""))
                return (x, y) if math.isfinite(x + y) else None
        return None

    def go_to(self, position: Pair) -> bool:
        """Says whether it takes such a request."""
        with contextlib.suppress(Declined):
            self._call("AbsoluteMove", f"<Position>{_pan_tilt(position)}</Position>")
            return True
        return False

    def _call(self, action: str, content: str = "") -> Element:
        return self._device.soap.call(self._device.services[PTZ], action, self._profile.as_argument + content)

    def _shortest_timeout(self) -> int:
        """In whole seconds, since some take no fraction."""
        token = f"<ConfigurationToken>{escape(self._profile.motors or '')}</ConfigurationToken>"
        with contextlib.suppress(Declined, ValueError, AttributeError):
            options = self._device.soap.call(self._device.services[PTZ], "GetConfigurationOptions", token)
            least = Duration().pythonvalue(text_of(options, ".//PTZTimeout/Min"))
            return max(math.ceil(least.total_seconds()), 1)
        return 1


def _pan_tilt(values: Pair) -> str:
    return f'<tt:PanTilt x="{values[0]:.5f}" y="{values[1]:.5f}"/>'
