"""A frame with the messages about it, as a page is sent them."""

from collections.abc import Callable
from typing import Any

import cv2
import msgspec

from live.bus.internal import internal
from live.bus.messages import Frame, Measures, Motion, Tracks, plain

_QUALITY = 82
_ENOUGH = 0.75  # of the screen's pixels each way; the next level up costs four times as much


def to_json(fields: dict[str, Any]) -> bytes:
    return msgspec.json.encode(fields, enc_hook=plain)


class AnnotatedFrame:
    def __init__(self, frame: Frame, motion: Motion, tracks: Tracks, measures: Measures) -> None:
        self.frame, self.motion, self.tracks, self.measures = frame, motion, tracks, measures
        self._images: dict[int, bytes] = {}

    def image(self, width: int, count: Callable[[], None]) -> bytes:
        """A JPEG for a screen `width` pixels across. Browsers that want the same size share it."""
        picture = self.frame.picture
        level = picture.level_for(picture.width / (_ENOUGH * width))
        if level not in self._images:
            _, image = cv2.imencode(".jpg", picture.bgr(level), [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])
            self._images[level] = image.tobytes()
            count()
        return self._images[level]

    def fields(self, layers: list[str]) -> dict[str, Any]:
        return {
            "camera": self.frame.camera,
            "frame": self.frame.frame,
            "pts": self.frame.pts,
            "size": self.frame.size,
            "pixelAspect": self.frame.pixel_aspect,
            "epoch": self.motion.epoch,
            "pose": self.motion.camera_pose,
            "fromCalibrated": internal(self.motion).from_calibrated,
            "stabilise": self.measures.stabilise,
            "sway": internal(self.tracks).sway,
            "tracks": self.tracks.tracks,
            "heights": self.measures.heights,
            "blocks": self.motion.blocks if "blocks" in layers else [],
            "particles": internal(self.tracks).particles if "particles" in layers else {},
        }
