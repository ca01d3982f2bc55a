"""RTSP cameras."""

import contextlib
import socket
import ssl
from collections.abc import Generator, Iterator
from urllib.parse import urlsplit

import av
from av.container import InputContainer

from live.errors import InputError
from live.video.sources import access
from live.video.sources.containers import OLD_PYAV, QUICK_START, open_container, why_down
from live.video.sources.source import SILENT_SECONDS, Decoded, Source, SourceDown
from live.video.sources.stream import read_live

_OPEN_SECONDS = 5.0
_OPTIONS = {
    **QUICK_START,
    "allowed_media_types": "video",
    "rtsp_flags": "prefer_tcp",  # FFmpeg goes on to UDP if the camera refuses it
    "timeout": "5000000",  # microseconds; bounds what PyAV's own timeout does not, such as closing
    "buffer_size": "4000000",  # room for a key frame's UDP packets
}
_PORTS = {"rtsp": 554, "rtsps": 322}
_DIGESTS = ("MD5", "MD5-SESS", *(() if OLD_PYAV else ("SHA-256", "SHA-256-SESS")))


class RtspCamera(Source):
    live = True
    _url: str | None = None  # the one whose login was accepted

    def frames(self) -> Generator[Decoded, None, None]:
        yield from read_live(self, self._open(), _rejoined)

    def _open(self) -> InputContainer:
        options = _OPTIONS | {"tls_verify": str(int(self.options.verify_tls))}
        if self.options.verify_tls and (certificates := access.trusted_certificates()):
            options["ca_file"] = certificates
        for url in [self._url] if self._url else self.location.urls:
            try:
                container = open_container(url, options=options, timeout=(_OPEN_SECONDS, SILENT_SECONDS))
            except (av.HTTPUnauthorizedError, av.HTTPForbiddenError):
                continue
            except av.HTTPNotFoundError:
                raise self.no_such_path() from None
            except av.FFmpegError as error:
                if self.options.verify_tls and self.location.scheme == "rtsps":
                    self._describe()  # FFmpeg reports a bad certificate as an input/output error
                raise SourceDown(why_down(error)) from None
            self._url = url
            return container
        raise self._refusal()

    def _refusal(self) -> InputError:
        digest = access.unknown_digest(self._describe(), _DIGESTS)
        newer = ", or run livetrack on Python 3.12 or later with PyAV 19" if digest == "SHA-256" else ""
        return access.refused_login(self.location, digest, newer)

    def _describe(self) -> str:
        """The camera's answer to a request without a login, which FFmpeg keeps to itself; or nothing."""
        url, scheme = self.location.without_login, self.location.scheme
        try:
            parts = urlsplit(url)
            with contextlib.ExitStack() as stack:
                address = (parts.hostname, parts.port or _PORTS[scheme])
                link = stack.enter_context(socket.create_connection(address, _OPEN_SECONDS))
                if scheme == "rtsps":
                    tls = ssl.create_default_context() if self.options.verify_tls else access.unchecked_tls()
                    link = stack.enter_context(tls.wrap_socket(link, server_hostname=parts.hostname))
                link.sendall(
                    f"DESCRIBE {url} RTSP/1.0\r\nCSeq: 1\r\nAccept: application/sdp\r\n\r\n".encode()
                )
                answer = b""
                while b"\r\n\r\n" not in answer and len(answer) < 2**14 and (more := link.recv(4096)):
                    answer += more
                return answer.decode("latin-1")
        except ssl.SSLCertVerificationError as error:
            raise access.untrusted(self.location, error) from None
        except (OSError, ValueError):
            return ""


def _rejoined(packets: Iterator[av.Packet], codec: str) -> Iterator[av.Packet]:
    """Some servers repeat the parameter sets before each slice, and FFmpeg cuts key frames there.

    Mending one means holding it until the next packet, so that stops once they prove to be whole.
    """
    held, whole = None, 0
    for packet in packets:
        if held is not None and packet.is_keyframe and held.pts in (None, packet.pts):
            joined = av.Packet(bytes(held) + bytes(packet))
            joined.pts, joined.time_base, joined.is_keyframe = packet.pts, packet.time_base, True
            held, whole = joined, 0
            continue
        if held is not None:
            yield held
            held, whole = None, whole + 1
        if packet.is_keyframe and whole < 2 and codec == "h264":
            held = packet
        else:
            yield packet
