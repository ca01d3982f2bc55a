"""Reads how a frame is to be turned or flipped for showing."""

import av
from av.sidedata.sidedata import SideDataContainer, Type


def display_matrix(frame: av.VideoFrame) -> tuple[int, ...] | None:
    """FFmpeg's nine numbers, into which it also turns EXIF's orientation. A stream may state them once."""
    # `frame.side_data` would tie the frame's pixels into a cycle that only the collector frees.
    matrix = SideDataContainer(frame).get(Type.DISPLAYMATRIX)  # type: ignore[call-arg, unused-ignore]
    return None if matrix is None else tuple(memoryview(bytes(matrix)).cast("i"))
