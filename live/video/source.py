"""What every source of frames has in common."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from typing import NamedTuple, cast

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, VideoReformatter

from live.picture import Planes, check_size


class SourceDown(Exception):
    """A live source is away for now. The text says why."""


class Decoded(NamedTuple):
    planes: Planes
    stamp: float | None
    """Seconds on the source's own clock, where it has one."""
    time: float
    """Unix seconds when it was decoded."""
    colourspace: int = 2  # FFmpeg's code; 2 is "unspecified"


class Source(ABC):
    length: int | None = None
    """The number of frames, where it is known."""
    skipped = 0
    """Frames thrown away undecoded, because decoding could not keep up."""
    warn: Callable[[str], None]

    @abstractmethod
    def frames(self) -> Generator[Decoded, None, None]:
        """Opens the source and reads it. Raises InputError, or SourceDown if it is worth another try."""


def decoded(frame: av.VideoFrame, reformatter: VideoReformatter) -> Decoded:
    """Any frame of PyAV's as upright 8-bit 4:2:0 in video range."""
    now = time.time()
    check_size(frame.width, frame.height)
    stamp, quarter_turns, name = frame.time, round(frame.rotation / 90) % 4, frame.format.name
    full = frame.color_range == ColorRange.JPEG or name.startswith("yuvj")
    if name != "yuv420p" or full:
        colours = Colorspace.ITU601 if frame.format.is_rgb or frame.format.has_palette else None
        full = (
            full or colours is not None or (name.startswith("gray") and frame.color_range != ColorRange.MPEG)
        )
        frame = reformatter.reformat(
            frame,
            format="yuv420p",
            dst_colorspace=colours,
            src_color_range=ColorRange.JPEG if full else ColorRange.MPEG,
            dst_color_range=ColorRange.MPEG,
            threads=1,
        )
    y, u, v = (np.rot90(plane, quarter_turns) if quarter_turns else plane for plane in plane_views(frame))
    return Decoded((y, u, v), stamp, now, frame.colorspace)


def plane_views(frame: av.VideoFrame) -> Planes:
    y, u, v = (
        np.ndarray(
            (plane.height, plane.width), np.uint8, cast(memoryview, plane), strides=(plane.line_size, 1)
        )
        for plane in frame.planes
    )
    return y, u, v
