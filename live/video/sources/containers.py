"""Opens files and addresses with FFmpeg, the same way on every version of PyAV."""

from typing import Any

import av
from av.container import InputContainer
from av.sidedata.sidedata import SideDataContainer, Type

_OLD_PYAV = av.__version__.startswith("18.")  # the last for Python 3.11

# Probing would hold a camera's first frames back, and then release them all at once.
QUICK_START = {"probesize": "32768", "analyzeduration": "1", "fpsprobesize": "0"}

# Titles are not always UTF-8. PyAV 18 must be told to let them pass, and 19 cannot be.
_ANY_METADATA: dict[str, Any] = {"metadata_errors": "replace"} if _OLD_PYAV else {}


def open_container(file: Any, **arguments: Any) -> InputContainer:
    """Takes the arguments of `av.open`."""
    container: InputContainer = av.open(file, "r", **arguments, **_ANY_METADATA)
    return container


def padded_packet(data: bytes) -> av.Packet:
    """FFmpeg reads past a packet's end, and `av.Packet(data)` has no room there."""
    packet = av.Packet(len(data))
    packet.update(data)
    return packet


def is_still_format(container: InputContainer) -> bool:
    """Whether it holds bare pictures, for which FFmpeg invents 25 frames a second."""
    return container.format.name.endswith(("jpeg", "_pipe"))


def why_down(error: av.FFmpegError) -> str:
    """Never `str(error)`, which holds the URL and its password."""
    if isinstance(error, av.ExitError | TimeoutError):
        return "does not answer"
    return f"is down ({error.strerror})"


def display_matrix(frame: av.VideoFrame) -> tuple[int, ...] | None:
    """FFmpeg's nine numbers, into which it also turns EXIF's orientation. A stream may state them once."""
    # `frame.side_data` would tie the frame's pixels into a cycle that only the collector frees.
    matrix = SideDataContainer(frame).get(Type.DISPLAYMATRIX)  # type: ignore[call-arg, unused-ignore]
    return None if matrix is None else tuple(memoryview(bytes(matrix)).cast("i"))
