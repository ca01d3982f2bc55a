"""The two changes to a written MP4 that FFmpeg cannot make."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_BEFORE_TAG = 16  # bytes from the name of the box of sample descriptions
_HEADER_BYTES = 4096  # of the movie's box, within which its first track is described


def retag(path: Path, old: str, new: str) -> bool:
    """Changes the four letters that name its pictures, which FFmpeg sets only at the start.

    Says whether the file has its header yet.
    """
    with contextlib.suppress(FileNotFoundError), path.open("r+b") as file:
        for name, start, _ in _boxes(file):
            if name == b"moov":
                at = start + 16 + file.read(_HEADER_BYTES).find(b"stsd") + _BEFORE_TAG
                file.seek(at)
                if file.read(4) == old.encode():
                    file.seek(at)
                    file.write(new.encode())
                return True
    return False


def trim(path: Path, whole: int = 0) -> bool:
    """Cuts off a last fragment that was only half written, at which players would report an error.

    So many bytes are known to be `whole`, and need not be read. Says whether there was one.
    """
    with path.open("r+b") as file:
        size, has_fragments = os.fstat(file.fileno()).st_size, whole > 0
        for name, _, end in _boxes(file, whole):
            has_fragments |= name == b"moof"
            whole = end if name != b"moof" and end <= size else whole
        if is_torn := has_fragments and whole < size:
            file.truncate(whole)
    return is_torn


def _boxes(file: BinaryIO, start: int = 0) -> Iterator[tuple[bytes, int, int]]:
    """The name, the start and the stated end of each. The file is then 16 bytes into it."""
    file.seek(start)
    while len(head := file.read(16)) == 16:
        size = int.from_bytes(head[:4])
        if (size := int.from_bytes(head[8:]) if size == 1 else size) < 8:
            break
        yield head[4:8], start, start + size
        start = file.seek(start + size)
