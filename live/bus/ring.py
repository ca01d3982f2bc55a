"""The shared-memory ring that carries pixels between nodes.

The memory has no name. Nodes inherit it when they are forked, so no other user can open it, the
size of /dev/shm does not bound it, and the kernel frees it with the last process, however that ends.
"""

import mmap
import os
from collections.abc import Sequence

import numpy as np

from live import limits
from live.geometry import Array
from live.picture import Picture, buffer_size

SLOTS = 16
_HEADER = mmap.PAGESIZE
_SLOT_BYTES = 2 * limits.MAX_FRAME_PIXELS + 2**20  # a page costs nothing until it is written
_WRITING = -1


class Ring:
    def __init__(self) -> None:
        size = _HEADER + SLOTS * _SLOT_BYTES
        if hasattr(os, "memfd_create"):
            with open(os.memfd_create("livetrack-frames"), "wb") as file:
                os.fchmod(file.fileno(), 0o600)
                file.truncate(size)
                memory = mmap.mmap(file.fileno(), size)
        else:
            memory = mmap.mmap(-1, size)
        self._sequence = np.frombuffer(memory, np.int64, SLOTS)
        self._slots = np.frombuffer(memory, np.uint8, offset=_HEADER).reshape(SLOTS, -1)
        self._sequence[:] = _WRITING

    def write(self, frame: int, planes: Sequence[Array]) -> Picture:
        slot, (height, width) = frame % SLOTS, planes[0].shape
        self._sequence[slot] = _WRITING
        picture = Picture.from_planes(planes, self._slots[slot, : buffer_size(width, height)])
        self._sequence[slot] = frame
        return picture

    def read(self, frame: int, width: int, height: int) -> Picture | None:
        """A copy of the frame, or None if the writer has come round to its slot."""
        slot = frame % SLOTS
        copy = self._slots[slot, : buffer_size(width, height)].copy()
        return Picture(width, height, copy) if self._sequence[slot] == frame else None
