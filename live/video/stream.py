"""RTSP and HTTP cameras."""

import threading
import time
from collections.abc import Generator, Iterator
from queue import Empty, SimpleQueue

import av
from av.container import InputContainer
from av.video.reformatter import VideoReformatter

from live.errors import InputError
from live.video.containers import open_container
from live.video.location import Location
from live.video.source import Decoded, Source, SourceDown, decoded

SILENT_SECONDS = 4.0
_OPEN_SECONDS = 5.0
_BEHIND_SECONDS = 1.0
_MOST_PACKETS = 300
_KEY_FRAME_SECONDS = 10.0  # some streams refresh bit by bit, and never send one
_NO_DECODE_SECONDS = 30.0  # longer than any sane gap between key frames

_OPTIONS = {
    "allowed_media_types": "video",
    "timeout": "5000000",  # microseconds; bounds what PyAV's own timeout does not, such as closing
    # Probing would hold the first frames back, and then release them all at once.
    "probesize": "32768",
    "analyzeduration": "1",
    "fpsprobesize": "0",
    "buffer_size": "4000000",  # room for a key frame's UDP packets
}


class Stream(Source):
    def __init__(self, location: Location) -> None:
        self._location, self._urls = location, location.urls

    def frames(self) -> Generator[Decoded, None, None]:
        container = self._open()
        if not container.streams.video:
            container.close()
            raise InputError(f"{self._location} has no video in it.")
        stream = container.streams.video[0]
        stream.codec_context.thread_count = 1  # each further thread holds a frame back
        stamped = "jpeg" not in container.format.name  # for bare JPEGs, FFmpeg invents 25 fps
        reader = _Reader(container, stream)
        reformatter, last_frame, started = VideoReformatter(), time.monotonic(), False
        try:
            while True:
                packet = self._next_packet(reader)
                for frame in reader.decode(packet):
                    # Until a whole key frame has come, pictures are smears, and boxes refer to the first.
                    whole = frame.key_frame and not frame.is_corrupt
                    if started := started or whole or time.monotonic() > last_frame + _KEY_FRAME_SECONDS:
                        last_frame = time.monotonic()
                        picture = decoded(frame, reformatter)
                        yield picture if stamped else picture._replace(stamp=None)
                if time.monotonic() > last_frame + _NO_DECODE_SECONDS:
                    raise SourceDown("sends nothing that can be decoded")
        finally:
            reader.stop()

    def _next_packet(self, reader: "_Reader") -> av.Packet:
        """When decoding falls behind, only a key frame is a safe place to go on from."""
        arrived, packet = reader.take()
        while time.monotonic() - arrived > _BEHIND_SECONDS or (reader.broken and not packet.is_keyframe):
            reader.broken = True
            self.skipped += 1
            arrived, packet = reader.take()
        reader.broken = False
        return packet

    def _open(self) -> InputContainer:
        # TCP first; FFmpeg goes on to UDP if the camera refuses it.
        options = {**_OPTIONS, "rtsp_flags": "prefer_tcp"}
        for url in self._urls:
            try:
                timeout = (_OPEN_SECONDS, SILENT_SECONDS)
                container = open_container(url, options, timeout)
            except (av.HTTPUnauthorizedError, av.HTTPForbiddenError):
                continue
            except av.HTTPNotFoundError:
                raise InputError(f"{self._location} has no stream at that path. Check the path.") from None
            except av.FFmpegError as error:
                raise SourceDown(_why(error)) from None
            self._urls = [url]
            return container
        raise InputError(f"{self._location} refused the login. Check the user and password.")


class _Reader:
    """Drains the socket on a thread, so that a backlog is seen here and not hidden in the network."""

    def __init__(self, container: InputContainer, stream: av.VideoStream) -> None:
        self.broken = False
        self._packets: SimpleQueue[tuple[float, av.Packet] | str] = SimpleQueue()
        self._stopped = threading.Event()
        self._decoder = stream.codec_context
        threading.Thread(target=self._read, args=(container, stream), daemon=True).start()

    def take(self) -> tuple[float, av.Packet]:
        try:
            item = self._packets.get(timeout=SILENT_SECONDS)
        except Empty:
            item = f"sent nothing for {SILENT_SECONDS:g} s"
        if isinstance(item, str):
            raise SourceDown(item)
        return item

    def decode(self, packet: av.Packet) -> list[av.VideoFrame]:
        try:
            return self._decoder.decode(packet)
        except av.FFmpegError:
            return []  # damaged; the next key frame mends it

    def stop(self) -> None:
        self._stopped.set()

    def _read(self, container: InputContainer, stream: av.VideoStream) -> None:
        why = "ended the stream"
        try:
            packets = container.demux(stream)
            for packet in _rejoined(packets) if stream.codec_context.name == "h264" else packets:
                if self._stopped.is_set():
                    break
                if packet.size:
                    self._packets.put((time.monotonic(), packet))
                while self._packets.qsize() > _MOST_PACKETS and not self._stopped.wait(0.01):
                    pass
        except av.FFmpegError as error:
            why = _why(error)
        finally:
            self._packets.put(why)
            self._stopped.wait()  # the decoder may still be in use
            container.close()


def _rejoined(packets: Iterator[av.Packet]) -> Iterator[av.Packet]:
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
        if packet.is_keyframe and whole < 2:
            held = packet
        else:
            yield packet


def _why(error: av.FFmpegError) -> str:
    """Never `str(error)`, which holds the URL and its password."""
    if isinstance(error, av.ExitError | TimeoutError):
        return "does not answer"
    return f"is down ({error.strerror})"
