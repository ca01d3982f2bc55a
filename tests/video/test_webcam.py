"""No webcam is at hand, so these stand in for one at OpenCV's boundary."""

import cv2
import numpy as np
import pytest

from live.errors import InputError
from live.picture import Picture
from live.video.location import Location
from live.video.source import SourceDown
from live.video.webcam import Webcam


class Device:
    def __init__(self, images):
        self.images, self.asked, self.released = list(images), {}, False

    def set(self, key, value):
        self.asked[key] = value

    def read(self):
        return (True, self.images.pop(0)) if self.images else (False, None)

    def release(self):
        self.released = True


@pytest.fixture
def plug_in(monkeypatch, tmp_path):
    def plug(images):
        device = Device(images)
        (tmp_path / "video0").touch()
        monkeypatch.setattr(Location, "device", tmp_path / "video0")
        monkeypatch.setattr(cv2, "VideoCapture", lambda _: device)
        return device

    return plug


def test_reads_at_the_size_and_rate_asked_until_unplugged(plug_in, frames):
    device = plug_in(frames[:1])
    source = Webcam(Location("0"), (320, 240), 15).frames()
    assert np.abs(Picture.from_planes(next(source).planes).bgr() - frames[0].astype(int)).mean() < 3
    assert (device.asked[cv2.CAP_PROP_FRAME_WIDTH], device.asked[cv2.CAP_PROP_FPS]) == (320, 15)
    with pytest.raises(SourceDown):
        next(source)
    assert device.released


def test_busy_and_forbidden_are_told_apart(plug_in, monkeypatch):
    plug_in([])
    with pytest.raises(InputError, match="busy"):
        next(Webcam(Location("0"), None, None).frames())
    monkeypatch.setattr("os.access", lambda *_: False)  # root may open anything
    with pytest.raises(InputError, match="forbidden"):
        next(Webcam(Location("0"), None, None).frames())
