"""Weak matches, changes of light, and cuts."""

import cv2
import numpy as np
import pytest

from live.imaging.geometry import corners, overlap, similarity, transform
from live.imaging.picture import Picture
from live.measure.stabiliser import Stabiliser
from live.motion.edges import EdgeComparison
from live.motion.estimator import MotionEstimator
from live.video.demo import Scene
from tests.support import clips
from tests.support.following import follow
from tests.support.lighting import LIGHTS, lit
from tests.support.running import box_flag, livetrack, logged

SIZE = (640, 360)
EDGE = corners((0, 0, *SIZE))


@pytest.fixture(scope="module")
def square():
    return Scene(size=SIZE).frame(0)


def estimates(images):
    """For each frame after the first: whether it follows on, its step and its pose."""
    pictures = map(Picture.from_bgr, images)
    estimator = MotionEstimator(next(pictures))
    return [(estimator.advance(picture), estimator.step, estimator.pose) for picture in pictures]


@pytest.mark.parametrize("noise", [2, 8])
@pytest.mark.parametrize("light", LIGHTS)
def test_no_light_moves_a_still_camera_or_counts_as_a_cut(square, tmp_path, light, noise):
    video = clips.write(tmp_path / "a.mp4", list(lit(square, light, noise, 32)), crf="23", preset="ultrafast")
    stabiliser, (follows, _, poses) = Stabiliser(SIZE), zip(*estimates(clips.read(video)[0]))
    views = np.array([transform(stabiliser.update(pose)[0], EDGE) for pose in poses])
    assert all(follows) and np.abs(views - views[0]).max() < 2


def test_shake_is_still_found_where_noise_makes_every_block_unclear(square):
    shifts = np.random.default_rng(0).integers(-8, 9, (20, 2))
    noisy = (
        next(lit(np.roll(square, shift[::-1], (0, 1)), "infrared", 14, seed=k))
        for k, shift in enumerate(shifts)
    )
    found = [transform(step, (320, 180)) - (320, 180) for _, step, _ in estimates(noisy)]
    assert np.median(np.abs(found - np.diff(shifts, axis=0))) < 0.5


def test_a_jolt_is_borne_out_where_blur_leaves_no_cell_much_alike():
    ground = clips.texture(700, 400, grain=7, low=115, high=125)
    images = [ground[:360, :640], cv2.blur(ground, (9, 9))[6:366, 12:652]]
    before, now = (Picture.from_bgr(next(lit(one, "infrared", 9, seed=k))) for k, one in enumerate(images))
    comparison = EdgeComparison(before, now)
    assert comparison.bears_out(similarity(1, -12 - 6j)) and not comparison.bears_out(similarity(1, 12 + 6j))


@pytest.mark.parametrize("seed", range(4))
def test_a_cut_is_found_though_a_caption_and_a_thing_stay(square, seed):
    views = [square, clips.backdrop(*SIZE, seed), clips.texture(*SIZE, seed + 9, grain=30), square[::-1]]
    views = [clips.paste(np.ascontiguousarray(view), (280, 120, 80, 100)) for view in views]
    for view in views:
        cv2.putText(view, "2026-01-01 12:00:00  Door", (10, 30), cv2.FONT_HERSHEY_SIMPLEX, 0.9, (255,) * 3, 2)
    got = estimates(view for view in views for _ in range(3))
    assert [frame for frame, (follows, _, _) in enumerate(got, 1) if not follows] == [3, 6, 9]
    assert np.abs(transform(got[-1][2], EDGE) - EDGE).max() < 0.1


def test_neither_a_blurred_jolt_nor_lasting_snow_is_a_cut():
    wide = cv2.add(clips.texture(900, 360, 0, 60, 20, 160), clips.texture(900, 360, 1, 5, 0, 80))
    jolt = [wide[:, :640]] * 3 + [cv2.blur(wide[:, 110:750], (7, 1))]
    snow = [clips.texture(*SIZE, seed) for seed in range(6)]
    assert all(follows for images in (jolt, snow) for follows, _, _ in estimates(images))


def test_a_cut_starts_an_epoch_and_the_target_is_looked_for_again(frames, truth, tmp_path):
    other = clips.backdrop(seed=5)
    boxes = [*truth[:20], *truth[60:90]]
    images = frames[:20] + [other] * 5 + [clips.paste(other, box) for box in boxes[25:]]
    livetrack(
        "run", clips.write(tmp_path / "a.mp4", images), box_flag(truth[0]), "--stabilise", "--log", tmp_path
    )
    assert [message["epoch"] for message in logged(tmp_path, "motion")] == [0] * 20 + [1] * 30
    views = np.array([message["stabilise"] for message in logged(tmp_path, "measures")])
    assert np.abs(views - views[0]).max() < 1
    tracks = [message["tracks"][0] for message in logged(tmp_path)]
    assert tracks[20]["state"] == follow(images[:21], truth[0])[20].state == "lost"
    assert overlap(tracks[-1]["box"], boxes[-1]) > 0.6
