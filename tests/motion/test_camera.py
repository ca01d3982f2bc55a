import cv2
import numpy as np
import pytest

from live.imaging.geometry import identity, transform
from live.imaging.picture import Picture
from live.motion.camera import camera_motion
from live.motion.estimator import MotionEstimator
from tests.support.clips import backdrop, paste

PROBES = np.array([[160, 120], [480, 120], [160, 360], [480, 360]])


def moved(before, now):
    estimator = MotionEstimator(before)
    assert estimator.advance(now)
    return estimator.step


@pytest.mark.parametrize(
    ("shift", "degrees", "zoom"), [((0.3, -0.6), 0, 1), ((7.4, 3.2), 0.8, 1.01), ((-45, 22), 0, 1)]
)
def test_is_subpixel_and_ignores_a_large_mover(shift, degrees, zoom):
    ground, warp = backdrop(640, 480), cv2.getRotationMatrix2D((320, 240), degrees, zoom)
    warp[:, 2] += shift
    moved = cv2.warpAffine(ground, warp, (640, 480), flags=cv2.INTER_CUBIC)
    before, now = paste(ground, (100, 100, 280, 300)), paste(moved, (104, 97, 280, 300))
    found = camera_motion(Picture.from_bgr(before), Picture.from_bgr(now)).warp
    assert np.abs(transform(found, PROBES + 0.5) - 0.5 - transform(warp, PROBES)).max() < 0.12


def test_a_turn_is_found_in_pixels_that_are_not_square():
    ground, warp = backdrop(960, 480), cv2.getRotationMatrix2D((480, 240), 1.5, 1)
    turned = cv2.warpAffine(ground, warp, (960, 480), flags=cv2.INTER_CUBIC)
    before, now = (Picture.from_bgr(cv2.resize(image, (640, 480))) for image in (ground, turned))
    now.pixel_aspect = 1.5
    wanted = transform(warp, PROBES * (1.5, 1)) / (1.5, 1)
    assert np.abs(transform(moved(before, now), PROBES) - wanted).max() < 0.2


@pytest.mark.parametrize("size", [(16, 16), (333, 17), (320, 240)])
def test_a_blank_picture_has_not_moved(size):
    blank = Picture.from_bgr(np.zeros(size[::-1], np.uint8))
    assert np.array_equal(moved(blank, blank), identity())
