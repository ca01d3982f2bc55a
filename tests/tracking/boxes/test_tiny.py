import itertools

import cv2
import numpy as np
import pytest

from live.imaging.geometry import box_at, identity, transform
from live.imaging.picture import Picture
from live.motion.estimator import MotionEstimator
from live.tracking.boxes.fused import Fused
from live.tracking.filter.method import NO_VECTORS, Flow
from live.tracking.targets.target import Target
from tests.support.clips import texture
from tests.support.following import boxes_of, follow


def aerial(speed, opaque, hidden=()):
    """A faint 4×8 px walker on rough ground, under a camera that drifts and turns."""
    rng, ground = (
        np.random.default_rng(0),
        texture(500, 400, grain=9, low=90, high=170)[..., 0].astype(np.float32),
    )
    frames, boxes = [], []
    for k in range(150):
        middle = np.array([170 + speed * k, 190 + 15 * speed * np.sin(k / 25)])
        across, down = (
            np.clip(half + 0.5 - np.abs(np.arange(n) + 0.5 - at), 0, 1)
            for half, n, at in zip((2, 4), (500, 400), middle)
        )
        scene = ground + (k not in hidden) * np.outer(down, across) * (100 - ground if opaque else -22)
        warp = cv2.getRotationMatrix2D((250, 200), 0.1 * k, 1)
        warp[:, 2] += -80 + 25 * np.sin(k / np.array([17, 23])) + rng.normal(0, 1, 2)
        frames.append(np.uint8(cv2.warpAffine(scene, warp, (320, 240)) + rng.normal(0, 2, (240, 320))))
        boxes.append(box_at(transform(warp, middle - 0.5) + 0.5, (4, 8)))
    return frames, np.array(boxes)


@pytest.mark.parametrize("opaque", [True, False])
@pytest.mark.parametrize("speed", [0, 0.12, 1.0])
def test_holds_a_faint_walker(speed, opaque):
    frames, boxes = aerial(speed, opaque)
    assert np.abs(boxes_of(follow(frames, boxes[0])) - boxes).max() < 3


def test_admits_a_loss_and_finds_it_again():
    frames, boxes = aerial(0.5, False, hidden=range(60, 95))
    tracks = follow(frames, boxes[0])
    assert all(track.state != "tracking" for track in tracks[75:95])
    assert tracks[-1].state == "tracking"
    assert tracks[-1].box == pytest.approx(boxes[-1], abs=2)


@pytest.mark.parametrize("method", [None, "tiny"])
def test_a_jolt_that_the_cameras_motion_misses_loses_nothing(method):
    frames, boxes = aerial(0.5, False)
    pictures = [
        Picture.from_bgr(frame[20:, 30:] if k < 60 else frame[:-20, :-30]) for k, frame in enumerate(frames)
    ]
    boxes[:60, :2] -= (30, 20)
    target, motion = Target(1, pictures[0], boxes[0], method, {}, 0), MotionEstimator(pictures[0])
    for k in range(1, len(frames)):
        motion.advance(pictures[k], [])
        target.update(pictures[k], Flow(identity() if k == 60 else motion.step, NO_VECTORS, 1 / 30))
        assert target.track.box == pytest.approx(boxes[k], abs=3)


def test_fused_cannot_lead_it_onto_bare_ground(monkeypatch):
    def sure_of_the_ground(self, picture, flow):
        step(self, picture, flow)
        self.move_to(self.box + np.array([7, 0, 0, 0]) * (next(counter) > 40))
        return 0.99

    (frames, boxes), step, counter = aerial(1.0, False), Fused.step, itertools.count()
    monkeypatch.setattr(Fused, "step", sure_of_the_ground)
    assert np.abs(boxes_of(follow(frames, boxes[0])) - boxes).max() < 3
