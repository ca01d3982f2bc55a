"""A target's first look, in a form that can outlive the tracker's process."""

from functools import lru_cache

import cv2
import numpy as np

from live.errors import InputError
from live.imaging.picture import Picture


@lru_cache(maxsize=1)  # targets given together share one frame
def encode_picture(picture: Picture) -> bytes:
    return cv2.imencode(".jpg", picture.bgr(), [cv2.IMWRITE_JPEG_QUALITY, 95])[1].tobytes()


def decode_picture(image: bytes, matrix: int, size: tuple[int, int] | None = None) -> Picture:
    """In the colour `matrix` of the video that it will be compared with."""
    try:
        pixels = cv2.imdecode(np.frombuffer(image, np.uint8), cv2.IMREAD_COLOR)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise InputError("The picture is not a JPEG or PNG image within the frame limits.")
    return Picture.from_bgr(cv2.resize(pixels, size) if size else pixels, matrix)
