import numpy as np
import pytest

from live.imaging.geometry import identity, overlap
from live.imaging.picture import Picture
from live.tracking.boxes.fused import Fused
from live.tracking.filter.method import NO_VECTORS, Flow
from live.tracking.targets.redetection import Redetector
from tests.support.clips import backdrop, paste

HERE, THERE = np.array([60.0, 95, 40, 48]), np.array([220.0, 60, 40, 48])


def rivals(likeness, seed):
    """What is offered over two seconds of doubt, while something with this share of the target is THERE."""
    ground = backdrop(seed=seed)
    first = Picture.from_bgr(paste(ground, HERE))
    redetector = Redetector(Fused(first, HERE, Fused.Settings(), np.random.default_rng(seed)), first)
    blend = likeness * paste(ground, THERE) + (1 - likeness) * paste(ground, THERE, 11, (90, 140, 170))
    picture, found = Picture.from_bgr(np.uint8(blend)), []
    for _ in range(50):
        redetector.follow_camera(Flow(identity(), NO_VECTORS, 0.04))
        found.append(redetector.rival(picture, confidence=0.1))
    return [box for box in found if box is not None]


@pytest.mark.parametrize("seed", range(3))
def test_a_doubted_box_is_given_up_for_the_target_itself(seed):
    assert overlap(rivals(1, seed)[0], THERE) > 0.7


@pytest.mark.parametrize("seed", range(3))
def test_a_doubted_box_is_not_given_up_for_a_rough_likeness(seed):
    assert not rivals(0.2, seed)
