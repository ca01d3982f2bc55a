import numpy as np

from live.geometry import overlap
from live.motion.estimator import MotionEstimator
from live.picture import Picture
from live.tracking.method import Flow
from live.tracking.target import Target
from tests.support.clips import film


def follow(frames, box, **settings):
    first, *rest = map(Picture.from_bgr, frames)
    target, motion = Target(1, first, box, "ellipse", settings, 0), MotionEstimator(first)
    for picture in rest:
        motion.advance(picture)
        target.update(picture, Flow(motion.step, motion.blocks(target.track), 1 / 30))
        yield target.track.box


def test_the_motion_proposal_holds_a_target_that_sudden_moves_shake_off():
    steps = np.tile([1.0, 0.5], (60, 1))
    steps[[10, 11, 25, 26, 40, 41]] = [[40, 0], [40, 9], [10, 38], [30, 30], [-42, -10], [-40, -25]]
    boxes = np.column_stack([40 + steps.cumsum(axis=0), np.full((60, 2), (40, 48))])
    frames = film(boxes)
    held = overlap(list(follow(frames, boxes[0])), boxes[1:]) > 0.5
    held_without = overlap(list(follow(frames, boxes[0], proposal=False)), boxes[1:]) > 0.5
    assert held.all()
    assert held_without.mean() < 0.5
