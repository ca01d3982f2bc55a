"""A target is not claimed when something else is in its box."""

import numpy as np
import pytest

from live.imaging.geometry import overlap
from tests.support.clips import backdrop, paste
from tests.support.following import boxes_of, follow

POST = np.array([130, 90, 48, 58])


def passing_behind_a_post(seed, tint, speed=0.6):
    boxes = np.array([[x, 95, 40, 48] for x in np.arange(80, 215, speed)])
    return [paste(paste(backdrop(seed=seed), box), POST, 7 + seed, tint) for box in boxes], boxes


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tint", [(60, 170, 60), (70, 110, 190)], ids=["another colour", "a like colour"])
def test_a_slow_pass_behind_a_post_of_its_own_shape_does_not_end_on_the_post(seed, tint):
    frames, boxes = passing_behind_a_post(seed, tint)
    tracks = follow(frames, boxes[0], seed=seed)
    overlaps, claimed = (
        overlap(boxes_of(tracks), boxes),
        np.array([one.state == "tracking" for one in tracks]),
    )
    assert not (claimed & (overlaps == 0)).any()
    assert claimed[-20:].all() and overlaps[-20:].min() > 0.6
    hidden = np.abs(boxes[:, 0] - 134) < 3
    assert max(track.confidence for track, gone in zip(tracks, hidden) if gone) < 0.6


@pytest.mark.parametrize("method", ["cascade", "snake", "metropolis", "condensation"])
def test_an_outlines_confidence_does_not_get_used_to_a_target_that_fades_into_something_else(method):
    boxes = [(100 + k / 4, 95, 50, 56) for k in range(150)]
    frames = []
    for share, box in zip(np.linspace(-0.1, 1.3, 150).clip(0, 1), boxes):
        target, other = paste(backdrop(), box), paste(backdrop(), box, 9, (40, 200, 230))
        frames.append(np.uint8((1 - share) * target + share * other))
    confidences = [track.confidence for track in follow(frames, boxes[0], method)]
    assert min(confidences[:10]) > 0.9
    assert max(confidences[-10:]) < 0.8
