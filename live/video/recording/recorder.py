"""Writes H.264 in fragmented MP4, which plays up to its last fragment however the writer ends."""

from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
from av.video.frame import PictureType
from av.video.reformatter import ColorRange

from live.bus.messages import Colour
from live.imaging.colourspace import BT601, UNSPECIFIED
from live.imaging.picture import Planes
from live.video.sources.conversion import plane_views

_TIME_BASE = Fraction(1, 90_000)
_KEY_FRAME_SECONDS = 2.0
_SD_ROWS = 576
_MUXER = {
    "movflags": "frag_keyframe+empty_moov+default_base_moof",
    "frag_duration": "500000",  # microseconds
    "flush_packets": "1",
}


class VideoFormat(NamedTuple):
    """What stays the same throughout a file."""

    size: tuple[int, int]
    colour: Colour = Colour(BT601)
    pixel_aspect: float = 1.0


class Recorder:
    def __init__(self, path: Path, format: VideoFormat, comment: str = "") -> None:
        """4:2:0 needs even sides, so an odd size loses its last row or column."""
        self.path, self.format = path, format
        width, height = (side // 2 * 2 for side in format.size)
        path.parent.mkdir(parents=True, exist_ok=True)
        self._container = av.open(f"file:{path}", "w", format="mp4", container_options=_MUXER)
        self._container.metadata["comment"] = comment.encode(errors="replace").decode()
        preset = "ultrafast" if width * height > 1280 * 720 else "superfast"
        options = {"preset": preset, "tune": "zerolatency", "crf": "21", "forced-idr": "1"}
        self._stream = self._container.add_stream("libx264", 30, options, width=width, height=height)
        encoder = self._stream.codec_context
        encoder.pix_fmt, encoder.thread_count, encoder.color_range = "yuv420p", 1, ColorRange.MPEG
        colour = format.colour
        # Readers agree on untagged SD video. Anything larger is left for them to read as they do its source.
        is_sd = colour.matrix == UNSPECIFIED and height <= _SD_ROWS
        encoder.colorspace = BT601 if is_sd else colour.matrix
        encoder.color_primaries, encoder.color_trc = colour.primaries, colour.transfer
        encoder.sample_aspect_ratio = Fraction(format.pixel_aspect).limit_denominator(1000)
        self._stream.time_base = encoder.time_base = _TIME_BASE
        self.bytes = 0
        self.start: float | None = None
        self._ticks, self._next_key = -1, 0.0

    def write(self, planes: Planes, pts: float) -> None:
        if self.start is None:
            self.start = pts
        encoder = self._stream.codec_context
        frame = av.VideoFrame(encoder.width, encoder.height, "yuv420p")
        for plane, source in zip(plane_views(frame), planes):
            plane[:] = source[: plane.shape[0], : plane.shape[1]]
        ticks = max(round((pts - self.start) / _TIME_BASE), self._ticks + 1)
        frame.pts, frame.time_base = ticks, _TIME_BASE
        if pts >= self._next_key:
            frame.pict_type, self._next_key = PictureType.I, pts + _KEY_FRAME_SECONDS
        for packet in self._stream.encode(frame):
            packet.duration = min(ticks - self._ticks, 90_000) if ticks else 3000
            self.bytes += packet.size
            self._container.mux(packet)
        self._ticks = ticks

    def close(self) -> None:
        try:
            self._container.mux(self._stream.encode(None))
        finally:
            self._container.close()
