import numpy as np

from live.imaging.geometry import overlap
from tests.support.clips import film
from tests.support.following import boxes_of, follow


def test_the_motion_proposal_holds_a_target_that_sudden_moves_shake_off(monkeypatch):
    monkeypatch.setattr(
        "live.tracking.targets.target.SEEN_CONFIDENCE", 0
    )  # the filters alone, with no search to rescue them
    steps = np.tile([1.0, 0.5], (60, 1))
    steps[[10, 11, 25, 26, 40, 41]] = [[40, 0], [40, 9], [10, 38], [30, 30], [-42, -10], [-40, -25]]
    boxes = np.column_stack([40 + steps.cumsum(axis=0), np.full((60, 2), (40, 48))])
    frames = film(boxes)
    held = overlap(boxes_of(follow(frames, boxes[0], "ellipse")), boxes) > 0.5
    held_without = overlap(boxes_of(follow(frames, boxes[0], "ellipse", proposal=False)), boxes) > 0.5
    assert held.all()
    assert held_without.mean() < 0.5
