"""Reads outlines and masks."""

from pathlib import Path

import cv2
import msgspec
import numpy as np

from live.errors import InputError
from live.files.kinds import IMAGE_SUFFIXES
from live.files.text import read_bytes, read_text
from live.imaging.encoding import decode_image_file
from live.imaging.geometry import Array
from live.tracking.outlines.polygon import checked_outline, traced


def read_outline(path: Path | str) -> Array:
    """From a JSON list of `[x, y]`, or from a mask image."""
    if Path(path).suffix.lower() in IMAGE_SUFFIXES:
        points = traced(read_mask(path))
        if points is None:
            raise InputError(f"The mask {path} is empty.")
    else:
        try:
            points = np.array(msgspec.json.decode(read_text(path), type=list[tuple[float, float]]))
        except msgspec.DecodeError as error:
            raise InputError(f"{path} is not a JSON list of [x, y]: {error}.") from None
    try:
        return checked_outline(points)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_mask(path: Path | str) -> Array:
    """1 on the target, from a 0/1, 0/255, colour, palette or transparent image."""
    data = read_bytes(path)
    image = decode_image_file(data, path, cv2.IMREAD_UNCHANGED)
    if image.shape[2:] == (4,) and image[..., 3].min() == 0 < image[..., 3].max():
        image = image[..., 3]
    else:  # again, because OpenCV either keeps transparency or turns a picture upright by its EXIF
        upright = decode_image_file(data, path, cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH)
        image = np.atleast_3d(upright).max(axis=2)
    return (image > image.max() / 2).astype(np.uint8)
