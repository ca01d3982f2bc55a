"""What one ONVIF camera offers: its services and its streams."""

import contextlib
from typing import NamedTuple
from urllib.parse import SplitResult, parse_qsl, quote, urlsplit
from xml.sax.saxutils import escape

from live.errors import InputError
from live.video.sources.location import Location, SourceOptions
from live.video.sources.onvif.soap import Declined, Element, Service, SoapClient, text_of
from live.video.sources.source import SourceDown, SourceMissing

DEVICE_PATH = "/onvif/device_service"
DEVICE = "http://www.onvif.org/ver10/device/wsdl"
MEDIA, MEDIA2 = "http://www.onvif.org/ver10/media/wsdl", "http://www.onvif.org/ver20/media/wsdl"
PTZ = "http://www.onvif.org/ver20/ptz/wsdl"

_LEAST_ROWS = 360  # of the stream that is tracked
_OVER_RTSP = (
    "<StreamSetup><tt:Stream>RTP-Unicast</tt:Stream>"
    "<tt:Transport><tt:Protocol>RTSP</tt:Protocol></tt:Transport></StreamSetup>"
)
_PUNCTUATION = "/?&=%:;,+@$!*'()[]"


class Profile(NamedTuple):
    """One stream."""

    service: Service
    token: str
    width: int
    height: int
    can_be_copied: bool
    lens: str
    motors: str | None
    """The token of their configuration."""

    @property
    def as_argument(self) -> str:
        return f"<ProfileToken>{escape(self.token)}</ProfileToken>"


class Device:
    """It is asked as it is made. Of any address that it gives, the host is replaced by the user's."""

    def __init__(self, location: Location, options: SourceOptions) -> None:
        self.location, named = location, urlsplit(location.without_login)
        scheme, server = "https" if named.scheme == "onvifs" else "http", named.netloc.rpartition("@")[2]
        path = named.path if named.path.strip("/") else DEVICE_PATH
        self._own, self._query = SplitResult(scheme, server, path, "", ""), named.query
        self.soap = SoapClient(location, options, device := Service(DEVICE, self._own.geturl()))
        try:
            self.soap.set_clock()
        except SourceDown as error:
            if not str(error).startswith("is down"):
                raise
            raise SourceDown(f"{error}. If it is on, `livetrack find` shows its ONVIF port") from None
        addresses = self._addresses(device)
        self.services = {
            namespace: Service(namespace, self._service_url(address, addresses.get(DEVICE) or address))
            for namespace in (MEDIA2, MEDIA, PTZ)
            if (address := addresses.get(namespace))
        }
        self.profiles = self._of_one_lens(self._all_profiles())
        """The smallest first."""

    @property
    def to_track(self) -> Profile:
        return next((one for one in self.profiles if one.height >= _LEAST_ROWS), self.profiles[-1])

    @property
    def to_record(self) -> Profile | None:
        """The largest that can be copied. Of equals, it is the one that is tracked."""
        copyable = (one for one in [self.to_track, *self.profiles] if one.can_be_copied)
        return max(copyable, key=_pixels, default=None)

    def stream_url(self, profile: Profile) -> str:
        setup = "<Protocol>RTSP</Protocol>" if profile.service.namespace == MEDIA2 else _OVER_RTSP
        answer = self.soap.call(profile.service, "GetStreamUri", setup + profile.as_argument)
        given = _split(text_of(answer, ".//Uri"))
        if not given or given.scheme not in ("rtsp", "rtsps"):
            raise SourceDown("gives no RTSP address for its stream")
        return self._on_own_host(given)

    def _addresses(self, device: Service) -> dict[str, SplitResult | None]:
        """By namespace. The oldest cameras list only their capabilities."""
        with contextlib.suppress(Declined, SourceMissing):
            answer = self.soap.call(device, "GetServices", "<IncludeCapability>false</IncludeCapability>")
            found = {text_of(one, "Namespace"): text_of(one, "XAddr") for one in answer.iter("Service")}
            if found.keys() & {MEDIA, MEDIA2}:
                return {namespace: _split(url) for namespace, url in found.items()}
        answer = self.soap.call(device, "GetCapabilities", "<Category>All</Category>")
        tags = {DEVICE: "Device", MEDIA: "Media", PTZ: "PTZ"}
        return {namespace: _split(text_of(answer, f".//{tag}/XAddr")) for namespace, tag in tags.items()}

    def _service_url(self, given: SplitResult, device: SplitResult) -> str:
        """Behind a router, the port that the camera thinks it has is not the one that reaches it."""
        if (given.scheme, given.port) == (device.scheme, device.port) or self._own.scheme == "https":
            return self._own._replace(path=quote(given.path, _PUNCTUATION)).geturl()
        return self._on_own_host(given)

    def _on_own_host(self, given: SplitResult) -> str:
        host = f"[{self._own.hostname}]" if ":" in str(self._own.hostname) else self._own.hostname
        rest = quote(given.path + (given.query and f"?{given.query}"), _PUNCTUATION)
        return f"{given.scheme}://{host}{f':{given.port}' if given.port else ''}{rest}"

    def _all_profiles(self) -> list[Profile]:
        """Media2 goes first, because Media leaves out the H.265 streams, or calls them H.264."""
        failure = SourceDown("lists no video stream")
        for namespace, content in ((MEDIA2, "<Type>All</Type>"), (MEDIA, "")):
            if service := self.services.get(namespace):
                try:
                    answer = self.soap.call(service, "GetProfiles", content)
                except Declined as error:
                    failure = error
                    continue
                if found := [
                    profile for one in answer.iter("Profiles") if (profile := _profile(service, one))
                ]:
                    return found
        raise failure

    def _of_one_lens(self, profiles: list[Profile]) -> list[Profile]:
        """A recorder, or a camera with two lenses, lists them all."""
        lenses = {str(n): lens for n, lens in enumerate(dict.fromkeys(one.lens for one in profiles), 1)}
        options = dict(parse_qsl(self._query, keep_blank_values=True))
        if (channel := options.pop("channel", "1")) not in lenses or options:
            raise InputError(f"{self.location} can end only in ?channel=N, with N from 1 to {len(lenses)}.")
        own = (one for one in profiles if one.lens == lenses[channel])
        return sorted(own, key=lambda one: (_pixels(one), not one.can_be_copied))


def _pixels(profile: Profile) -> int:
    return profile.width * profile.height


def _split(url: str) -> SplitResult | None:
    with contextlib.suppress(ValueError):
        if (parts := urlsplit(url)).netloc and parts.port != 0:
            return parts
    return None


def _profile(service: Service, element: Element) -> Profile | None:
    """None if it has no video."""
    encoder = next(element.iter("VideoEncoder", "VideoEncoderConfiguration"), None)
    if encoder is None:
        return None
    sides = text_of(encoder, "Resolution/Width"), text_of(encoder, "Resolution/Height")
    width, height = (int(side[:6]) if side.isdecimal() else 0 for side in sides)
    source = next(element.iter("VideoSource", "VideoSourceConfiguration"), element)
    motors = next((one.get("token", "") for one in element.iter("PTZ", "PTZConfiguration")), None)
    can_be_copied = text_of(encoder, "Encoding").upper() not in ("JPEG", "MJPEG", "MPEG4", "MPV4-ES")
    return Profile(
        service,
        element.get("token", ""),
        width,
        height,
        can_be_copied,
        text_of(source, "SourceToken"),
        motors,
    )
