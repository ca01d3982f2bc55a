"""With no method named, `fused` and `tiny` share the work."""

import numpy as np
import pytest

import live
from live.imaging.geometry import box_at, centre, identity, overlap
from live.imaging.picture import Picture
from live.tracking.boxes.fused import Fused
from live.tracking.boxes.tiny import Tiny
from live.tracking.filter.method import NO_VECTORS, Flow
from live.tracking.targets.target import Target
from tests.support.clips import paste, texture
from tests.support.following import boxes_of, follow

SKY = texture(320, 240, grain=30, low=150, high=175)


def approaching(first, last):
    sides = np.geomspace(first, last, 110)
    boxes = np.array(
        [box_at((90 + k, 120 + 20 * np.sin(k / 20)), (side, side)) for k, side in enumerate(sides)]
    )
    return [paste(SKY, box, tint=(0, 0, 60)) for box in boxes], boxes


@pytest.mark.parametrize(("side", "leader"), [(8, Tiny), (9, Fused)])
def test_tiny_leads_at_first_up_to_64_square_pixels(side, leader):
    target = Target(1, Picture.from_bgr(SKY), (50, 50, 8, side), None, {}, 0)
    assert isinstance(target.method.leader, leader)


def test_a_speck_that_grows_goes_to_fused_unless_tiny_was_named():
    frames, boxes = approaching(7, 40)
    assert overlap(follow(frames, boxes[0])[-1].box, boxes[-1]) > 0.6
    assert follow(frames, boxes[0], "tiny")[-1].box[2:] == [7, 7]


def test_tiny_joins_a_target_that_shrinks_and_leads_when_fused_fails(monkeypatch):
    frames, boxes = approaching(30, 7)
    target = Target(1, Picture.from_bgr(frames[0]), boxes[0], None, {}, 0)
    for index, frame in enumerate(frames[1:], 1):
        if index == 100:
            monkeypatch.setattr(Fused, "step", lambda *_: 0.0)
            monkeypatch.setattr(Fused, "learn", lambda *_: None)
        target.update(Picture.from_bgr(frame), Flow(identity(), NO_VECTORS, 1 / 30))
    assert isinstance(target.method.leader, Tiny) and target.state == "tracking"
    assert centre(target.track.box) == pytest.approx(centre(boxes[-1]), abs=2)


@pytest.mark.parametrize("side", [6, 11, 30])
def test_takes_the_settings_of_both_whatever_the_size(side):
    frames, boxes = approaching(side, side)
    assert (
        overlap(boxes_of(follow(frames[:9], boxes[0], particles=77, proposal=False)), boxes[:9]).min() > 0.5
    )
    target = Target(1, Picture.from_bgr(frames[0]), boxes[0], None, {"particles": 77}, 0)
    assert len(target.method.particles) == 77
    with pytest.raises(ValueError, match="particles"):
        live.Tracker(particles=1).init(frames[0], boxes[0])
