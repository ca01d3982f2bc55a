import cv2
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import live
from live.imaging.geometry import centre, corners, overlap
from live.tracking.targets.methods import METHODS
from tests.support.clips import backdrop, paste, texture
from tests.support.following import follow


def test_is_called_as_opencvs_are(frames, truth):
    tracker = live.Tracker()
    with pytest.raises(RuntimeError, match="init"):
        tracker.update(frames[0])
    tracker.init(frames[0], tuple(truth[0].astype(int)))
    ok, box = tracker.update(frames[1])
    assert ok is True and [type(value) for value in box] == [int] * 4
    assert overlap(box, truth[1]) > 0.8
    assert tracker.update(np.zeros_like(frames[0]))[0] is False


def test_takes_boxes_and_contours_as_opencv_returns_them(frames, truth):
    box = truth[0].astype(np.int32)
    for shaped in (box[None], box[:, None], [box.tolist()]):
        assert follow(frames[:2], shaped) == follow(frames[:2], box)
    contour = corners(box).astype(np.int32)
    assert follow(frames[:2], contour[:, None], "fused") == follow(frames[:2], box)


def test_finds_the_target_again_at_a_new_frame_size(frames, truth):
    tracks = follow(frames[:5] + [cv2.resize(frame, (480, 360)) for frame in frames[5:20]], truth[0])
    assert tracks[-1].state == "tracking" and overlap(tracks[-1].box, 1.5 * truth[19]) > 0.7


@pytest.mark.parametrize(
    ("frame", "box", "cause"),
    [
        (None, (0, 0, 9, 9), "NoneType"),
        (np.zeros((40, 40)), (0, 0, 9, 9), "8-bit"),
        (texture(40, 40), (50, 0, 9, 9), "outside"),
        (texture(40, 40), (), "empty"),
        (texture(40, 40), [(0, 0, 9, 9), (9, 9, 20, 20)], r"one box .* shape \(2, 4\)"),
    ],
)
def test_bad_input_is_a_value_error(frame, box, cause):
    with pytest.raises(ValueError, match=cause):
        live.Tracker().init(frame, box)


SHARES = st.floats(0, 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=30)
@given(
    size=st.tuples(st.integers(16, 200), st.integers(16, 150)),
    middle=st.tuples(SHARES, SHARES),
    extent=st.tuples(SHARES, SHARES),
    kinds=st.lists(st.sampled_from(["black", "night", "scene", "noise"]), min_size=5, max_size=5),
    slide=st.integers(-30, 30),
)
@example((160, 120), (0.5, 0.5), (1, 1), ["scene"] * 5, 9)
@example((160, 120), (1, 0), (0, 1), ["scene"] * 5, 30)
@example((160, 120), (0.5, 0.5), (0.2, 0.2), ["black"] * 5, 0)
def test_awkward_boxes_and_frames_give_finite_tracks(method, size, middle, extent, kinds, slide):
    sides = np.maximum(np.multiply(extent, size), 1)
    scene = texture(*size)
    images = {"black": scene * 0, "night": scene[..., 0] // 16, "scene": scene, "noise": texture(*size, 3, 1)}
    frames = [np.roll(images[kind], slide * index, axis=1) for index, kind in enumerate(kinds)]
    for track in follow(frames, (*(np.multiply(middle, size) - sides / 2), *sides), method):
        assert np.isfinite([*track.box, *track.velocity]).all()
        assert min(track.box[2:]) > 0 and 0 <= track.confidence <= 1


@pytest.mark.parametrize("method", [None, *METHODS])
def test_a_large_target_keeps_its_place_when_the_frame_grows_eightfold(method):
    scene = paste(backdrop(160, 120), box := np.array([35, 15, 90, 90]))
    tracks = follow([scene] * 2 + [cv2.resize(scene, (1280, 960))] * 2, box, method)
    assert centre(tracks[-1].box) == pytest.approx(8 * centre(box), abs=60)
