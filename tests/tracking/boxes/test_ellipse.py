import numpy as np
import pytest

from live.imaging.geometry import bounds, ellipse_points, overlap
from live.tracking.outlines.polygon import filled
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


def test_edges_keep_the_rim_on_a_plain_oval_that_grows_and_turns():
    """Any ellipse inside it has the same colours, so only edges can tell its size."""
    ovals = [(140 + k, 120, 36 * 1.005**k, 24 * 1.005**k, 0.7 * k) for k in range(45)]
    frames = [np.full((240, 320, 3), 170, np.uint8) for _ in ovals]
    for frame, oval in zip(frames, ovals):
        frame[filled(ellipse_points(oval, 90), (240, 320)) > 0] = (40, 50, 150)
    *_, major, _, degrees = follow(frames, bounds(ellipse_points(ovals[0])), "ellipse")[-1].ellipse
    assert major == pytest.approx(ovals[-1][2], rel=0.1)
    assert degrees == pytest.approx(ovals[-1][4], abs=12)
