"""From a container's packets to timed, finished pictures, for files and cameras alike."""

from collections.abc import Iterator

import av
from av.container import InputContainer
from av.format import Flags
from av.stream import Discard, Stream

from live.errors import InputError
from live.video.sources.containers import is_still_format
from live.video.sources.conversion import Converter
from live.video.sources.copying.tap import PacketTap
from live.video.sources.deinterlacing import Deinterlacer, Stamped
from live.video.sources.source import Decoded, Source

_BELIEVABLE_FPS = (0.1, 500)  # some encoders put their clock's rate in the header


class Decoder:
    def __init__(self, source: Source, container: InputContainer, tap: PacketTap | None = None) -> None:
        stream = container.streams.best("video") or next(iter(container.streams.video), None)
        if not isinstance(stream, av.VideoStream):
            raise InputError(f"{source.location} has no video in it.")
        if stream.codec_context is None:
            raise InputError(f"{source.location} is in a codec that cannot be decoded. Use H.264 or H.265.")
        self.stream, self.codec, self._source = stream, stream.codec_context, source
        self.codec.thread_count = 1  # each further thread holds a frame back
        self.tick_seconds = float(stream.time_base or 0)
        self.damaged = False
        self._stills = is_still_format(container)
        self.bare = self._stills or Flags.no_timestamps in Flags(container.format.flags)
        """Whether the container has no timestamps."""
        self._tap, sound = tap, tap and tap.open(container, stream)
        self.streams: list[Stream] = [stream, sound] if sound else [stream]
        """Those whose packets are wanted."""
        if container.format.name == "hls":  # or FFmpeg downloads every variant, and the sound
            wanted = [one.index for one in self.streams]
            for other in container.streams:
                other.discard = Discard.default if other.index in wanted else Discard.all
        self._interlaced = False
        self._in_decoding_order = container.format.name == "avi"
        stated = stream.sample_aspect_ratio
        self._container_aspect = stated if stated != self.codec.sample_aspect_ratio else None
        self._deinterlacer, self._converter = Deinterlacer(), Converter()
        self._count = 0

    def report_unused_options(self) -> None:
        source = self._source
        if source.options.fps and (not self.bare or (self._stills and source.live)):
            source.warn_once(f"{source.location} sets its own rate, so --fps is not used.")

    def copy(self, packet: av.Packet) -> None:
        """Offers `--copy` a packet of any stream, before it is decoded or skipped."""
        if self._tap:
            self._tap.add(packet, self.stamp_of(packet))

    def stamp_of(self, packet: av.Packet) -> float | None:
        ticks = packet.dts if self._in_decoding_order else packet.pts
        return None if ticks is None or self.bare else ticks * self.tick_seconds

    def decode_alone(self, key: av.Packet) -> Decoded | None:
        frames = self.decode(key) + self.decode(None)
        self.codec.flush_buffers()
        return self._convert((frames[0], self.stamp_of(key))) if frames else None

    def decode(self, packet: av.Packet | None) -> list[av.VideoFrame]:
        """None gives the frames that the codec still holds."""
        try:
            return self.codec.decode(packet)
        except av.FFmpegError as error:
            self.damaged |= not isinstance(error, EOFError)  # the next key frame mends it
            return []

    def finish(self, frame: av.VideoFrame) -> Iterator[Decoded]:
        self._interlaced |= frame.interlaced_frame
        return map(self._convert, self._deinterlacer.push(frame, self._stamp(frame)))

    def flush(self) -> Iterator[Decoded]:
        for frame in self.decode(None):
            yield from self.finish(frame)
        yield from map(self._convert, self._deinterlacer.flush())

    def _convert(self, stamped: Stamped) -> Decoded:
        aspect = self._container_aspect or self.codec.sample_aspect_ratio or 1
        if self._tap:
            self._tap.decoded(stamped[0], float(aspect), self._interlaced)
        return self._converter.convert(*stamped, float(aspect))

    def _stamp(self, frame: av.VideoFrame) -> float | None:
        self._count += 1
        if self._stills and self._source.live:
            return None
        if self.bare:
            own = float(self.codec.framerate or 0)
            rate = self._source.options.fps or own * (_BELIEVABLE_FPS[0] <= own <= _BELIEVABLE_FPS[1])
            if rate:
                return (self._count - 1 + self._source.skipped) / rate
        # AVI has only decoding times. With B-frames, the pts that FFmpeg makes of them are out of order.
        ticks = frame.dts if self._in_decoding_order else frame.pts
        return None if ticks is None else ticks * self.tick_seconds
