import cv2
import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from live.imaging.filters import box_blur, squared_differences
from live.imaging.picture import Picture
from live.imaging.sampling import window
from tests.support.clips import texture


@pytest.mark.parametrize("box", [(1, 1), (3, 3), (4, 7), (9, 2), (23, 18)])
def test_box_blur_matches_opencv(box):
    plane = np.random.default_rng(0).random((18, 23), np.float32)
    assert np.allclose(box_blur(plane, *box), cv2.blur(plane, box), atol=1e-5)


@pytest.mark.parametrize("shape", [(40, 50), (4, 5)])
def test_squared_differences_match_numpy(shape):
    rng = np.random.default_rng(0)
    scene, template = rng.random((3, *shape), np.float32), rng.random((3, 4, 5), np.float32)
    places = np.lib.stride_tricks.sliding_window_view(scene, template.shape)[0]
    found = squared_differences(scene, template)
    assert np.allclose(found, ((places - template) ** 2).sum(axis=(2, 3, 4)), atol=1e-4)


def test_stretched_windows_over_the_frames_corner_match_scipy():
    picture, stretches = Picture.from_bgr(texture(64, 48)), np.array([[1, 1], [2.5, 0.4]])
    found = window(picture, (60.2, 1.7), (0.9, 1.2), (10, 12), 0, stretches)
    for part, (across, down) in zip(np.hsplit(found, 2), stretches):
        y, x = np.mgrid[-4.5:5, -5.5:6]
        places = 1.2 + 1.2 * down * y, 59.7 + 0.9 * across * x
        expected = map_coordinates(picture.levels[0][0], places, float, order=1, mode="nearest")
        assert np.allclose(part, expected, atol=0.2)
