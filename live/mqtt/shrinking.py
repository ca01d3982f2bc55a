"""Fits a snapshot into what a broker takes."""

import cv2
import numpy as np

_STEP = 0.7
_LEAST_SIDE = 32


def shrunk(jpeg: bytes, most_bytes: int) -> bytes:
    """Still too large, if nothing that shows anything would fit."""
    image = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
    assert image is not None
    while len(jpeg) > most_bytes and min(image.shape[:2]) > _LEAST_SIDE:
        image = cv2.resize(image, None, fx=_STEP, fy=_STEP, interpolation=cv2.INTER_AREA)
        jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 75])[1].tobytes()
    return jpeg
