import cv2
import numpy as np
import pytest

from live.imaging.geometry import compose, corners, invert, stretched, transform
from live.measure.stabiliser import Stabiliser

SIZE = (640, 360)


def poses(shake, pan=0.0, turn=0.2, count=200):
    rng = np.random.default_rng(0)
    for index in range(count):
        pose = cv2.getRotationMatrix2D((320, 180), rng.normal(0, turn), 1)
        pose[:, 2] += rng.normal(0, shake, 2) + np.array([pan * index, 0])
        yield pose


def steady(path, look_ahead=0):
    stabiliser = Stabiliser(SIZE, look_ahead)
    return [view for pose in path for view in stabiliser.update(pose)] + stabiliser.flush()


def jitter(path):
    return np.abs(np.diff([transform(pose, [320, 180]) for pose in path], 2, axis=0)).mean()


def test_removes_shake_during_a_pan_and_look_ahead_removes_more():
    path = list(poses(2, pan=3))
    at_once, delayed = (jitter(list(map(compose, steady(path, delay), path))) for delay in (0, 15))
    assert at_once < 0.25 * jitter(path)
    assert delayed < 0.5 * at_once


@pytest.mark.parametrize("look_ahead", [0, 15])
def test_no_border_shows_however_wild_the_camera(look_ahead):
    views = steady(poses(60, pan=25, turn=6), look_ahead)
    shown = np.array([transform(invert(view), corners((0, 0, *SIZE))) for view in views])
    assert len(views) == 200
    assert (shown > -1e-6).all() and (shown < np.add(SIZE, 1e-6)).all()


def test_settles_back_to_the_middle_in_a_steady_pan():
    last = steady(poses(0, pan=4, turn=0, count=400))[-1]
    assert transform(last, [320, 180]) == pytest.approx([320, 180], abs=1)


def test_pixels_that_are_not_square_are_steadied_as_they_are_shown():
    path, stabiliser = list(poses(2, turn=1)), Stabiliser((320, 360), pixel_aspect=2)
    views = [stabiliser.update(stretched(pose, 0.5))[0] for pose in path]
    assert np.array([stretched(view, 2) for view in views]) == pytest.approx(np.array(steady(path)))
