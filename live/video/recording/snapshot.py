"""Stills, as JPEGs."""

from collections.abc import Sequence

import cv2
import numpy as np

from live.bus.messages import Event, Tracks
from live.imaging.picture import Picture
from live.video.recording.overlay import paint_of

_LEAST_WIDTH = 640
_QUALITY = 85


def jpeg(picture: Picture, level: int = 0, boxes: Sequence[tuple[Sequence[float], str]] = ()) -> bytes:
    """In square pixels, with each box drawn in its paint."""
    image, scale = np.ascontiguousarray(picture.bgr(level)), 2**level
    for box, paint in boxes:
        rectangle = [round(value / scale) for value in box]
        cv2.rectangle(image, rectangle, list(bytes.fromhex(paint[1:]))[::-1], 2)
    if picture.pixel_aspect != 1:
        image = cv2.resize(image, None, fx=picture.pixel_aspect, fy=1)
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1].tobytes()


def snapshot(picture: Picture, tracks: Tracks, events: Sequence[Event]) -> bytes | None:
    """Shows whom the events are about. None if they are all out of sight."""
    ids = {event.id for event in events}
    boxes = [(one.box, paint_of(one)) for one in tracks.tracks if one.id in ids and one.state == "tracking"]
    return jpeg(picture, picture.level_for(picture.width / _LEAST_WIDTH), boxes) if boxes else None
