"""Webcams, through OpenCV."""

import os
import time
from collections.abc import Generator

import cv2

from live.errors import InputError
from live.picture import bgr_planes, check_size
from live.video.location import Location
from live.video.source import Decoded, Source, SourceDown


class Webcam(Source):
    def __init__(self, location: Location, size: tuple[int, int] | None, fps: float | None) -> None:
        self._location, self._size, self._fps = location, size, fps

    def frames(self) -> Generator[Decoded, None, None]:
        where = self._location
        where.check()
        if where.device and not os.access(where.device, os.R_OK | os.W_OK):
            raise InputError(f"The webcam {where.device} is forbidden to this user. Join the 'video' group.")
        camera = cv2.VideoCapture(int(where.text) if where.text.isdigit() else where.text)
        try:
            self._ask(camera)
            ok, image = camera.read()
            if not ok:
                raise InputError(f"The webcam {where.device or where.text} is busy, or gives no picture.")
            height, width = image.shape[:2]
            check_size(width, height)
            if self._size not in (None, (width, height)):
                self.warn(f"{where} does not offer that size, and gives {width}x{height}.")
            while ok:
                yield Decoded(bgr_planes(image), None, time.time())
                ok, image = camera.read()
            raise SourceDown("stopped giving pictures")
        finally:
            camera.release()

    def _ask(self, camera: cv2.VideoCapture) -> None:
        if self._size:
            # USB 2 carries large frames at full rate only when they are compressed.
            camera.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
            camera.set(cv2.CAP_PROP_FRAME_WIDTH, self._size[0])
            camera.set(cv2.CAP_PROP_FRAME_HEIGHT, self._size[1])
        if self._fps:
            camera.set(cv2.CAP_PROP_FPS, self._fps)
        camera.set(cv2.CAP_PROP_BUFFERSIZE, 2)  # with one, the driver halves the rate
