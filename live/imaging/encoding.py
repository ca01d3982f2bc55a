"""Image files' bytes, and a target's first look in that form, which can outlive the tracker's process."""

from functools import lru_cache
from pathlib import Path

import cv2
import numpy as np

from live.errors import InputError
from live.imaging.geometry import Array
from live.imaging.picture import Picture

_PNG = b"\x89PNG\r\n\x1a\n"
_CHUNK_OVERHEAD = 12  # its length, kind and checksum


@lru_cache(maxsize=1)  # targets given together share one frame
def encode_picture(picture: Picture) -> bytes:
    return cv2.imencode(".jpg", picture.bgr(), [cv2.IMWRITE_JPEG_QUALITY, 95])[1].tobytes()


def decode_image(data: bytes, flags: int) -> Array | None:
    """None if it is damaged or too large. OpenCV says so in two ways."""
    if _has_overlong_chunk(data):
        return None
    try:
        return cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        return None


def _has_overlong_chunk(data: bytes) -> bool:
    """OpenCV fills as much memory as a PNG's chunk claims, up to gigabytes, before it reads it."""
    end, kind = len(_PNG), b""
    while data.startswith(_PNG) and end < len(data) and kind != b"IEND":
        length, kind = int.from_bytes(data[end : end + 4]), data[end + 4 : end + 8]
        if length > len(data):
            return True
        end += length + _CHUNK_OVERHEAD
    return False


def decode_image_file(data: bytes, path: Path | str, flags: int) -> Array:
    if (image := decode_image(data, flags)) is None:
        raise InputError(f"{path} is not a readable image, or is too large.")
    return image


def decode_picture(image: bytes, matrix: int, size: tuple[int, int] | None = None) -> Picture:
    """In the colour `matrix` of the video that it will be compared with."""
    if (pixels := decode_image(image, cv2.IMREAD_COLOR)) is None:
        raise InputError("The picture is not a JPEG or PNG image within the frame limits.")
    return Picture.from_bgr(cv2.resize(pixels, size) if size else pixels, matrix)
