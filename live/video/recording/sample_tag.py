"""Changes the four letters by which an MP4 says what its pictures are. FFmpeg sets them only at the start."""

import contextlib
from pathlib import Path

_BEFORE_TAG = 16  # bytes from the name of the box of sample descriptions
_HEADER_BYTES = 4096  # of the movie's box, within which its first track is described


def retag(path: Path, old: str, new: str) -> bool:
    """Says whether the file has its header yet."""
    with contextlib.suppress(FileNotFoundError), path.open("r+b") as file:
        start = 0
        while len(head := file.read(16)) == 16:
            if head[4:8] == b"moov":
                at = file.read(_HEADER_BYTES).find(b"stsd") + _BEFORE_TAG
                file.seek(start + 16 + at)
                if file.read(4) == old.encode():
                    file.seek(start + 16 + at)
                    file.write(new.encode())
                return True
            size = int.from_bytes(head[:4])
            if (size := int.from_bytes(head[8:]) if size == 1 else size) < 8:
                break
            start = file.seek(start + size)
    return False
