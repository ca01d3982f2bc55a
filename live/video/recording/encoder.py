"""Encodes pictures as H.264, with no delay: each frame gives its own packet."""

from fractions import Fraction
from typing import NamedTuple

import av
from av.codec.context import Flags
from av.video.frame import PictureType
from av.video.reformatter import ColorRange

from live.bus.messages import Colour, Frame
from live.imaging.colourspace import BT601, UNSPECIFIED
from live.imaging.picture import Planes
from live.video.sources.conversion import plane_views

TIME_BASE = Fraction(1, 90_000)
_SD_ROWS = 576


class VideoFormat(NamedTuple):
    """What stays the same throughout a file."""

    size: tuple[int, int]
    colour: Colour = Colour(BT601)
    pixel_aspect: float = 1.0

    @classmethod
    def of(cls, frame: Frame) -> "VideoFormat":
        return cls(frame.picture.size, frame.colour, frame.pixel_aspect)


class Encoded(NamedTuple):
    data: bytes
    pts: float
    is_key: bool


class Encoder:
    def __init__(self, format: VideoFormat, key_frame_seconds: float) -> None:
        """4:2:0 needs even sides, so an odd size loses its last row or column."""
        self.format, self._key_frame_seconds = format, key_frame_seconds
        width, height = (side // 2 * 2 for side in format.size)
        preset = "ultrafast" if width * height > 1280 * 720 else "superfast"
        options = {"preset": preset, "tune": "zerolatency", "crf": "21", "forced-idr": "1"}
        nowhere = av.open("-", "w", format="null")
        self.stream = nowhere.add_stream("libx264", 30, options, width=width, height=height)
        """The template for a file's."""
        codec, colour = self.stream.codec_context, format.colour
        codec.pix_fmt, codec.thread_count, codec.color_range = "yuv420p", 1, ColorRange.MPEG
        codec.flags |= Flags.global_header
        # Readers agree on untagged SD video. Anything larger is left for them to read as they do its source.
        is_sd = colour.matrix == UNSPECIFIED and height <= _SD_ROWS
        codec.colorspace = BT601 if is_sd else colour.matrix
        codec.color_primaries, codec.color_trc = colour.primaries, colour.transfer
        codec.sample_aspect_ratio = Fraction(format.pixel_aspect).limit_denominator(1000)
        self.stream.time_base = codec.time_base = TIME_BASE
        nowhere.start_encoding()
        self._ticks, self._next_key = -1, 0.0

    def encode(self, planes: Planes, pts: float, key: bool = False) -> Encoded:
        codec = self.stream.codec_context
        frame = av.VideoFrame(codec.width, codec.height, "yuv420p")
        for plane, source in zip(plane_views(frame), planes):
            plane[:] = source[: plane.shape[0], : plane.shape[1]]
        self._ticks = max(round(pts / TIME_BASE), self._ticks + 1)
        frame.pts, frame.time_base = self._ticks, TIME_BASE
        if key or pts >= self._next_key:
            frame.pict_type, self._next_key = PictureType.I, pts + self._key_frame_seconds
        [packet] = codec.encode(frame)
        return Encoded(bytes(packet), pts, packet.is_keyframe)

    def close(self) -> None:
        """The stream and its container refer to each other, so the memory would wait for the collector."""
        self.stream.container.close()
