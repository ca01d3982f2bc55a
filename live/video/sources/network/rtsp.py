"""RTSP cameras."""

import contextlib
import socket
import ssl
import time
from collections.abc import Generator, Iterator
from urllib.parse import urlsplit

import av
from av.container import InputContainer

from live.errors import InputError
from live.video.sources.containers import OLD_PYAV, QUICK_START, open_container, why_down
from live.video.sources.network import access
from live.video.sources.network.stream import read_live
from live.video.sources.source import NO_VIDEO_YET, SILENT_SECONDS, Decoded, Source, SourceDown

_OPEN_SECONDS, _KEY_FRAME_SECONDS = 5.0, 45.0
_OPTIONS = {
    **QUICK_START,
    "rtsp_flags": "prefer_tcp",  # FFmpeg goes on to UDP if the camera refuses it
    "buffer_size": "4000000",  # room for a key frame's UDP packets
}
_REJECTIONS_OF_SOUND = 3  # fewer may be a camera that is starting
_PORTS = {"rtsp": 554, "rtsps": 322}
_DIGESTS = ("MD5", "MD5-SESS", *(() if OLD_PYAV else ("SHA-256", "SHA-256-SESS")))


class RtspCamera(Source):
    live = True
    _url: str | None = None  # the one whose login was accepted
    _starts_slowly = False
    _rejections = 0  # errors in a row with which the camera has answered

    def frames(self) -> Generator[Decoded, None, None]:
        yield from read_live(self, self._open(), _rejoined)

    def _open(self) -> InputContainer:
        try:
            return self._open_media("video+audio" if self.tap else "video")
        except SourceDown:
            if not self.tap or self._rejections < _REJECTIONS_OF_SOUND:
                raise
        container = self._open_media("video")
        self.warn_once(f"{self.location} fails when it is asked for sound, so it is recorded without.")
        return container

    def _open_media(self, media: str) -> InputContainer:
        seconds, began = _KEY_FRAME_SECONDS if self._starts_slowly else _OPEN_SECONDS, time.monotonic()
        options = _OPTIONS | {
            "timeout": str(round(1e6 * seconds)),  # bounds what PyAV's own does not, such as closing
            "allowed_media_types": media,
            "tls_verify": str(int(self.options.verify_tls)),
        }
        if self.options.verify_tls and (certificates := access.trusted_certificates()):
            options["ca_file"] = certificates
        for url in [self._url] if self._url else self.location.urls:
            try:
                container = open_container(url, options=options, timeout=(seconds, SILENT_SECONDS))
            except (av.HTTPUnauthorizedError, av.HTTPForbiddenError):
                continue
            except av.HTTPNotFoundError:
                raise self.no_such_path() from None
            except av.FFmpegError as error:
                self._rejections = 0 if isinstance(error, OSError | av.ExitError) else self._rejections + 1
                raise self._failure(error, timed_out=time.monotonic() > began + 0.9 * _OPEN_SECONDS) from None
            self._url, self._rejections = url, 0
            return container
        raise self._refusal()

    def _failure(self, error: av.FFmpegError, timed_out: bool) -> SourceDown:
        """Some servers say nothing until their next key frame, so one that is there gets longer next time."""
        self._starts_slowly = False
        with contextlib.suppress(OSError):
            if timed_out or self.options.verify_tls:  # FFmpeg reports a bad certificate as an I/O error
                self._connect().close()
                self._starts_slowly = timed_out
        if self._starts_slowly:
            return SourceDown(NO_VIDEO_YET)
        return SourceDown("does not answer" if timed_out else why_down(error))

    def _refusal(self) -> InputError:
        digest = access.unknown_digest(self._describe(), _DIGESTS)
        newer = ", or run livetrack on Python 3.12 or later with PyAV 19" if digest == "SHA-256" else ""
        return access.refused_login(self.location, digest, newer)

    def _describe(self) -> str:
        """The camera's answer to a request without a login, which FFmpeg keeps to itself; or nothing."""
        request = f"DESCRIBE {self.location.without_login} RTSP/1.0\r\nCSeq: 1\r\n\r\n"
        answer = b""
        with contextlib.suppress(OSError), self._connect() as link:
            link.sendall(request.encode(errors="replace"))
            while b"\r\n\r\n" not in answer and len(answer) < 2**14 and (more := link.recv(4096)):
                answer += more
        return answer.decode("latin-1")

    def _connect(self) -> socket.socket:
        parts = urlsplit(self.location.without_login)
        link = socket.create_connection((parts.hostname, parts.port or _PORTS[parts.scheme]), _OPEN_SECONDS)
        if parts.scheme == "rtsp":
            return link
        tls = ssl.create_default_context() if self.options.verify_tls else access.unchecked_tls()
        try:
            return tls.wrap_socket(link, server_hostname=parts.hostname)
        except ssl.SSLCertVerificationError as error:
            raise access.untrusted(self.location, error) from None


def _rejoined(packets: Iterator[av.Packet], codec: str) -> Iterator[av.Packet]:
    """Some servers repeat the parameter sets before each slice, and FFmpeg cuts key frames there.

    Mending one means holding it until the next packet, so that stops once they prove to be whole.
    """
    held, whole = None, 0
    for packet in packets:
        if packet.stream.type == "audio":
            yield packet
            continue
        if held is not None and packet.is_keyframe and held.pts in (None, packet.pts):
            joined = av.Packet(bytes(held) + bytes(packet))
            joined.pts, joined.time_base, joined.is_keyframe = packet.pts, packet.time_base, True
            joined.stream = packet.stream
            held, whole = joined, 0
            continue
        if held is not None:
            yield held
            held, whole = None, whole + 1
        if packet.is_keyframe and whole < 2 and codec == "h264":
            held = packet
        else:
            yield packet
