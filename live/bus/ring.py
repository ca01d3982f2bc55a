"""The shared-memory ring that carries pixels between nodes.

The memory has no name. Nodes inherit it when they are forked, so no other user can open it, the
size of /dev/shm does not bound it, and the kernel frees it with the last process, however that ends.
"""

import contextlib
import mmap
import os
from collections.abc import Sequence

import numpy as np

from live import limits
from live.imaging.geometry import Array
from live.imaging.picture import Overwritten, Picture, buffer_size, frames_kept

_FEWEST_SLOTS = 16
_SPARE_SLOTS = 4  # for the frames that capture is ahead of the tracker
_HEADER = mmap.PAGESIZE
_BYTES = _FEWEST_SLOTS * (2 * limits.MAX_FRAME_PIXELS + 2**20)  # a page costs nothing until it is written
_WRITING = -1


def slot_count(width: int, height: int) -> int:
    """The ring is also the tracker's memory of recent frames."""
    return max(frames_kept(width, height) + _SPARE_SLOTS, _FEWEST_SLOTS)


class Ring:
    def __init__(self) -> None:
        size = _HEADER + _BYTES
        if hasattr(os, "memfd_create"):
            with open(os.memfd_create("livetrack-frames"), "wb") as file:
                os.fchmod(file.fileno(), 0o600)
                file.truncate(size)
                memory = mmap.mmap(file.fileno(), size)
        else:
            memory = mmap.mmap(-1, size)
        header = np.frombuffer(memory, np.int64, _HEADER // 8)
        self._slot_bytes, self._sequence = header[:1], header[1:]
        self._pixels = np.frombuffer(memory, np.uint8, offset=_HEADER)
        self._sequence[:] = _WRITING

    def write(self, frame: int, planes: Sequence[Array]) -> None:
        height, width = planes[0].shape
        slot, pixels = self._slot(frame, width, height)
        if self._slot_bytes[0] != pixels.size:  # slots of a new size lie across the old ones
            self._sequence[:], self._slot_bytes[0] = _WRITING, pixels.size
        self._sequence[slot] = _WRITING
        Picture.from_planes(planes, pixels)
        self._sequence[slot] = frame

    def read(self, frame: int, width: int, height: int, whole: bool = True) -> Picture | None:
        """A copy of the frame, or None if the writer has come round to its slot.

        Unless `whole`, each level is copied when it is first used, which raises Overwritten if too late.
        """
        slot, pixels = self._slot(frame, width, height)

        def copy(start: int, end: int) -> Array:
            part = pixels[start:end].copy()
            if self._sequence[slot] != frame:
                raise Overwritten(f"Frame {frame} is no longer kept. Send its picture.")
            return part

        picture = Picture(width, height, copy)
        with contextlib.suppress(Overwritten):
            if picture.readable:
                return picture.whole() if whole else picture
        return None

    def _slot(self, frame: int, width: int, height: int) -> tuple[int, Array]:
        slot, size = frame % slot_count(width, height), buffer_size(width, height)
        return slot, self._pixels[slot * size : (slot + 1) * size]
