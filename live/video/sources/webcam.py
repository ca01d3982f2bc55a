"""Webcams, through OpenCV."""

import os
import sys
import time
from collections.abc import Generator

import cv2

from live.bus.messages import Colour
from live.errors import NotYet
from live.imaging.colourspace import BT601
from live.imaging.geometry import Array
from live.imaging.picture import bgr_planes, check_size
from live.video.sources.source import SILENT_SECONDS, Decoded, Source, SourceDown

# For a path, OpenCV would choose FFmpeg, which takes no size or rate.
_BACK_END = cv2.CAP_V4L2 if sys.platform == "linux" else cv2.CAP_ANY
_SAME_FPS = 0.01  # 29.97 is 30


class Webcam(Source):
    live = True

    def frames(self) -> Generator[Decoded, None, None]:
        camera = self._open()
        try:
            self._ask(camera)
            image = _read(camera)
            if image is None:
                raise self._unusable("is busy, or gives no picture")
            self._report(camera, image)
            while image is not None:
                stamp = camera.get(cv2.CAP_PROP_POS_MSEC) / 1000  # when the driver took it
                yield Decoded(bgr_planes(image), stamp if stamp > 0 else None, time.time(), Colour(BT601))
                image = _read(camera)
            raise SourceDown("stopped giving pictures")
        finally:
            camera.release()

    def _open(self) -> cv2.VideoCapture:
        device = self.location.device
        if device is None:
            return cv2.VideoCapture(int(self.location.text), _BACK_END)
        if missing := self.location.missing_webcam:
            raise NotYet(missing)
        if not os.access(device, os.R_OK | os.W_OK):
            raise self._unusable("is forbidden to this user. Join the 'video' group")
        return cv2.VideoCapture(str(device), _BACK_END)

    def _unusable(self, why: str) -> NotYet:
        """For a moment after it is plugged in, udev is still probing it and setting its owner."""
        return NotYet(f"The webcam {self.location.device or self.location.text} {why}.")

    def _ask(self, camera: cv2.VideoCapture) -> None:
        size, fps = self.options.size, self.options.fps
        if size:
            # USB 2 carries large frames at full rate only when they are compressed.
            camera.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
            camera.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
            camera.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
        if fps:
            camera.set(cv2.CAP_PROP_FPS, max(round(fps), 1))  # OpenCV would cut 29.97 down to 29
        camera.set(cv2.CAP_PROP_BUFFERSIZE, 2)  # with one, the driver halves the rate

    def _report(self, camera: cv2.VideoCapture, image: Array) -> None:
        height, width = image.shape[:2]
        check_size(width, height)
        if self.options.size not in (None, (width, height)):
            self.warn_once(f"{self.location} does not offer that size, and gives {width}x{height}.")
        asked, given = self.options.fps, camera.get(cv2.CAP_PROP_FPS)
        if asked and abs(given / asked - 1) > _SAME_FPS:
            real = f"gives {given:.4g} fps" if given > 0 else "does not say what it gives"
            self.warn_once(f"{self.location} does not offer that rate, and {real}.")


def _read(camera: cv2.VideoCapture) -> Array | None:
    """The next picture. USB webcams send a broken JPEG now and then, which is passed over."""
    deadline = time.monotonic() + SILENT_SECONDS
    while time.monotonic() < deadline and camera.grab():
        try:
            ok, image = camera.retrieve()
        except cv2.error:
            continue
        if ok and image is not None and image.size:
            return image
    return None
