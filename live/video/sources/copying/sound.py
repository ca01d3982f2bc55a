"""A source's sound as MP4 can hold it: its own packets if they will do, and otherwise AAC."""

import contextlib
from collections.abc import Iterator
from fractions import Fraction

import av
from av.container import InputContainer

from live.bus.packets import SoundFormat, SoundPacket
from live.video.sources.containers import padded_packet

_AAC_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_AAC_BITS_A_SAMPLE = 4
_MOST_BITS_A_CHANNEL = 80_000  # a second
_LEAST_MP3_RATE = 16_000  # that MP4 allows


def sound_stream(container: InputContainer, video: av.VideoStream) -> av.AudioStream | None:
    """Of an HLS playlist, that of the picture's own variant, so that no other is downloaded."""
    variant = video.metadata.get("variant_bitrate")
    own = [
        one for one in container.streams.audio if variant and one.metadata.get("variant_bitrate") == variant
    ]
    stream = own[0] if own else container.streams.best("audio") or next(iter(container.streams.audio), None)
    return stream if isinstance(stream, av.AudioStream) else None


def aac_encoder(rate: int, layout: str) -> av.AudioCodecContext:
    encoder = av.CodecContext.create("aac", "w")
    encoder.sample_rate, encoder.layout, encoder.format = rate, av.AudioLayout(layout), av.AudioFormat("fltp")
    encoder.bit_rate = min(_AAC_BITS_A_SAMPLE * rate, _MOST_BITS_A_CHANNEL) * encoder.channels
    encoder.time_base, encoder.thread_count, encoder.options = Fraction(1, rate), 1, {"aac_coder": "fast"}
    encoder.open()
    return encoder


class Sound:
    def __init__(self, stream: av.AudioStream, slack: float) -> None:
        """`slack` is the seconds by which the source may send sound before or after its picture."""
        self._decoder, self._tick_seconds, self._slack = stream.codec_context, stream.time_base or 0, slack
        self._codec, self._extradata = self._decoder.codec.canonical_name, self._decoder.extradata or b""
        self._transcoder: _Transcoder | None = None
        self._offset: float | None = None
        self.end: float | None = None

    def convert(
        self, packet: av.Packet, offset: float | None, between: tuple[float, float]
    ) -> list[SoundPacket]:
        """It came `between` pictures of these times, whose stamps were moved by `offset`."""
        data = bytes(packet)
        bare = padded_packet(data)  # without the side data that has the decoder trim a file's ends
        try:
            frames = self._decoder.decode(bare)  # even to copy it, since headers may omit its rate and length
        except av.FFmpegError:
            return []
        if not frames:
            return []
        pts, seconds = self._place(packet, offset, between), sum(one.samples / one.rate for one in frames)
        self.end = pts + seconds
        if copied := self._as_it_is(data, frames[0].rate):
            layout = f"{frames[0].layout.nb_channels}c"
            return [
                SoundPacket(
                    copied[0], pts, seconds, SoundFormat(self._codec, frames[0].rate, layout, copied[1])
                )
            ]
        if self._transcoder is None or not self._transcoder.takes(frames[0]):
            self._transcoder = _Transcoder(frames[0])
        return self._transcoder.encode(frames, self.end)

    def after(self, packets: list[av.Packet], stamp: float) -> list[av.Packet]:
        return [one for one in packets if one.pts is not None and one.pts * self._tick_seconds >= stamp]

    def flush(self) -> list[SoundPacket]:
        return self._transcoder.encode([None], self.end or 0) if self._transcoder else []

    def _place(self, packet: av.Packet, offset: float | None, between: tuple[float, float]) -> float:
        """By the picture's clock; but where only one of the two has jumped, by the sound before it."""
        stamp = None if packet.pts is None else packet.pts * float(self._tick_seconds)
        by_stamp = [stamp + one for one in (offset, self._offset) if stamp is not None and one is not None]
        earliest, latest = min(between) - self._slack, max(between) + self._slack
        likely = (one for one in (*by_stamp, self.end) if one is not None and earliest <= one <= latest)
        pts = next(likely, between[0])
        self._offset = self._offset if stamp is None else pts - stamp
        return pts

    def _as_it_is(self, data: bytes, rate: int) -> tuple[bytes, bytes] | None:
        """The packet and its stream's extradata, if it can be copied."""
        if self._codec == "aac" and len(data) > 9 and data[0] == 0xFF and data[1] >> 4 == 0xF:
            # MP4 has in its header what ADTS has before each packet.
            kind, rate_index, channels = (
                (data[2] >> 6) + 1,
                data[2] >> 2 & 15,
                (data[2] & 1) << 2 | data[3] >> 6,
            )
            config = (kind << 11 | rate_index << 7 | channels << 3).to_bytes(2)
            return (data[7 if data[1] & 1 else 9 :], config) if channels else None
        if self._codec == "mp3":
            return (data, b"") if rate >= _LEAST_MP3_RATE and data[1] & 6 == 2 else None  # not layer II
        return (data, self._extradata) if self._codec in ("aac", "opus") and self._extradata else None


class _Transcoder:
    def __init__(self, first: av.AudioFrame) -> None:
        self._input = _kind_of(first)
        rate = next((one for one in _AAC_RATES if one >= first.rate), _AAC_RATES[-1])
        layout = f"{min(first.layout.nb_channels, 2)}c"
        self._encoder = aac_encoder(rate, layout)
        self._format = SoundFormat("aac", rate, layout, self._encoder.extradata or b"")
        self._samples = 0

    def takes(self, frame: av.AudioFrame) -> bool:
        return _kind_of(frame) == self._input

    def encode(self, frames: list[av.AudioFrame] | list[None], end: float) -> list[SoundPacket]:
        """`end` is the time at which these frames end. None gives what the encoder still holds."""
        packets, rate = list(self._packets(frames)), self._format.rate
        origin, seconds = end - self._samples / self._input[0], self._encoder.frame_size / rate
        return [
            SoundPacket(bytes(one), origin + (one.pts or 0) / rate, seconds, self._format) for one in packets
        ]

    def _packets(self, frames: list[av.AudioFrame] | list[None]) -> Iterator[av.Packet]:
        for frame in frames:
            if frame is not None:
                frame.pts, frame.time_base = self._samples, Fraction(1, frame.rate)
                self._samples += frame.samples
            with contextlib.suppress(av.FFmpegError):  # bad sound must not stop the picture
                yield from self._encoder.encode(frame)


def _kind_of(frame: av.AudioFrame) -> tuple[int, str, str]:
    return frame.rate, frame.layout.name, frame.format.name
