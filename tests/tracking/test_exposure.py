import cv2
import numpy as np
import pytest

from live.imaging.geometry import identity, overlap
from live.imaging.picture import Picture
from live.tracking.filter.method import NO_VECTORS, Flow
from live.tracking.targets.exposure import Exposure
from live.video.demo import Scene, Walker
from tests.support.clips import film, orbit
from tests.support.following import boxes_of, follow


@pytest.fixture(scope="module")
def walk():
    """In the colours of the pavement."""
    walker = Walker((-4, 11), (6, 11), 1.8, (90, 110, 120))
    scene, times = Scene([walker], (480, 270), shake=0), np.arange(100) / 30
    return [scene.frame(at) for at in times], np.array([scene.box(walker, at) for at in times])


@pytest.mark.parametrize("gains", [(0.15, 1), (1, 0.15)])
@pytest.mark.parametrize("ramp", [1, 10, 30, 60])
def test_a_target_is_held_while_a_lamp_comes_on_or_goes_off(walk, gains, ramp):
    (frames, boxes), lights = walk, np.interp(np.arange(100), (20, 20 + ramp), gains)
    tracks = follow([cv2.convertScaleAbs(one, alpha=light) for one, light in zip(frames, lights)], boxes[0])
    assert {track.state for track in tracks} == {"tracking"}
    assert overlap(boxes_of(tracks), boxes).min() > 0.55


def test_a_board_that_passes_in_a_steady_light_changes_no_picture():
    boxes = orbit(40)
    frames = film(boxes)
    exposure = Exposure(Picture.from_bgr(frames[0]), boxes[0])
    for k, (frame, box) in enumerate(zip(frames, boxes)):
        frame[:, 6 * k : 6 * k + 90] = 10
        picture = Picture.from_bgr(frame)
        assert exposure.advance(picture, Flow(identity(), NO_VECTORS, 1 / 30), box) is picture
