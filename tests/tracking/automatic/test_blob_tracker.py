"""Automatic targets, on the generated square."""

import cv2
import numpy as np
import pytest

from live.imaging.geometry import overlap
from live.tracking.targets.target_set import TargetSet
from live.video.demo import Walker
from tests.support import clips
from tests.support.watching import FPS, LEFT, RED, RIGHT, analysed, first_seen, id_on, ids, square, watch


@pytest.mark.parametrize("shake", [0, 1])
def test_identities_survive_a_crossing_and_a_post(shake):
    scene = square(LEFT, RIGHT, shake=shake)

    def image(seconds):
        post = cv2.transform(
            np.array([[[420, 0], [440, 0], [440, 360], [420, 360]]], float), scene.pose(seconds)
        )
        return cv2.fillPoly(scene.frame(seconds), np.int32(post * 16), (90, 100, 90), cv2.LINE_AA, 4)

    log = watch(image(k / FPS) for k in range(135))
    for walker in (LEFT, RIGHT):
        assert id_on(log[30], scene.box(walker, 2)) == id_on(log[134], scene.box(walker, 134 / FPS))
    assert len(ids(log)) == 2


@pytest.mark.parametrize("width", [45, 55])
def test_an_identity_survives_a_pillar_that_hides_the_walker_wholly(width):
    scene = square(LEFT)
    log = watch(
        cv2.rectangle(scene.frame(k / FPS), (200, 0, width, 360), (90, 100, 90), -1) for k in range(105)
    )
    assert id_on(log[-1], scene.box(LEFT, 104 / FPS)) == 1 and ids(log) == {1}


def test_two_who_fall_into_step_and_touch_stay_two():
    ground = clips.backdrop(640, 360) // 3 + 130

    def image(k):
        near = clips.paste(ground, (4 * k - 40, 200, 40, 110))
        return clips.paste(near, (4 * k - 33, min(40 + 1.3 * k, 144), 26, 64), seed=2)

    log = watch(map(image, range(130)))
    assert ids(log) == {track.id for track in log[-1].tracks} == {1, 2}


def test_one_who_stops_behind_a_sign_does_not_shrink_to_the_feet():
    scene, times = square(LEFT), np.r_[0 : 4 : 1 / FPS, [4] * 4 * FPS]
    x, y, w, h = np.int32(scene.box(LEFT, 4))
    sign = (x - 5, y - 5, w + 30, round(0.75 * h))
    log = watch(cv2.rectangle(scene.frame(seconds), sign, (90, 100, 90), -1) for seconds in times)
    assert min(one.box[3] for message in log[2 * FPS :] for one in message.tracks if one.id == 1) > 0.8 * h


def test_one_who_stands_still_keeps_its_id_and_is_lost_once_on_leaving():
    scene, times = square(LEFT), np.r_[0 : 4 : 1 / FPS, [4] * 15 * FPS, 4 : 12 : 1 / FPS]
    log = watch(map(scene.frame, times))
    assert id_on(log[18 * FPS], scene.box(LEFT, 4)) == 1 and ids(log) == {1}
    assert [track.state for message in log for track in message.tracks].count("lost") == 1
    assert not log[-1].tracks


def test_one_who_was_in_the_first_frame_leaves_no_ghost():
    walker = Walker((-2, 11), (9, 11), 1.8, RED, delay=0.5)
    scene = square(walker)
    log = watch(scene.frame(k / FPS) for k in range(60))
    [track] = log[-1].tracks
    assert overlap(track.box, scene.box(walker, 59 / FPS)) > 0.6
    assert all(len(message.tracks) <= 1 for message in log[30:])


def test_one_who_stands_for_minutes_is_still_the_same_target():
    scene, fps = square(LEFT, size=(320, 180)), 5
    walk, still = [scene.frame(k / fps) for k in range(8 * fps)], 150 * fps
    log = watch(walk[: 4 * fps] + [walk[4 * fps]] * still + walk[4 * fps :], fps=fps)
    assert id_on(log[4 * fps + still], scene.box(LEFT, 4)) == id_on(log[-1], scene.box(LEFT, 8 - 1 / fps))
    assert ids(log) == {1}


@pytest.mark.parametrize(
    ("fps", "size"), [(5, (640, 360)), (60, (640, 360)), (15, (426, 240)), (10, (1920, 1080))]
)
def test_a_walker_is_reported_within_half_a_second_at_any_rate_and_size(fps, size):
    scene = square(LEFT, size=size)
    times = np.arange(3 * fps) / fps
    in_view = next(seconds for seconds in times if scene.box(LEFT, seconds)[0] > 0)
    log = watch(map(scene.frame, times), fps=fps)
    assert first_seen(log).pts <= in_view + 0.5
    assert id_on(log[-1], scene.box(LEFT, times[-1])) == 1 and ids(log) == {1}


def road(seed):
    rng = np.random.default_rng(seed)
    return clips.texture(640, 360, grain=3, low=112, high=128)[..., :1] + rng.normal(0, 1.5, (360, 640, 3))


def test_a_grey_car_on_a_grey_road_is_one_box():
    def image(k):
        picture, x = road(k), 9 * k - 130
        cv2.rectangle(picture, (x, 170), (x + 120, 220), (134,) * 3, -1)
        for left in (x + 25, x + 65):
            cv2.rectangle(picture, (left, 176), (left + 30, 190), (85,) * 3, -1)
        for middle in (x + 24, x + 96):
            cv2.circle(picture, (middle, 218), 9, (45,) * 3, -1)
        return picture.astype(np.uint8)

    log = watch(map(image, range(60)))[35:]
    assert len(ids(log)) == 1
    for message in log:
        assert overlap(message.tracks[0].box, (9 * message.frame - 130, 170, 120, 57)) > 0.7


def test_a_hard_shadow_is_left_out_of_the_box():
    scene, empty = square(LEFT), square().frame(0)

    def image(seconds):
        picture, (x, y, w, h) = scene.frame(seconds), scene.box(LEFT, seconds)
        cast = np.zeros(picture.shape[:2], np.uint8)
        cv2.ellipse(
            cast, np.int32([x + w / 2 + 0.6 * h, y + h - 3]), np.int32([0.6 * h, 7]), 0, 0, 360, 1, -1
        )
        picture[(cast > 0) & (picture == empty).all(axis=2)] //= 2
        return picture

    log = watch(image(k / FPS) for k in range(60))
    assert {id_on(log[k], scene.box(LEFT, k / FPS)) for k in range(30, 60)} == ids(log) == {1}


@pytest.mark.parametrize("size", [(16, 16), (17, 33), (2000, 16)])
def test_a_tiny_picture_is_watched_without_harm(size):
    images = [clips.paste(clips.backdrop(*size), (k, 4, 6, 9)) for k in range(12)]
    assert [message.size for message in watch(images)] == [list(size)] * 12


def test_the_cap_holds_and_is_reported():
    scene = square(LEFT, RIGHT)
    last = watch((scene.frame(k / FPS) for k in range(45)), most=1)[-1]
    assert len(last.tracks) == 1 and last.capped


def test_a_removed_target_stays_away_and_the_other_stays():
    scene, target_set = square(LEFT, RIGHT), TargetSet(0, automatic=True)
    later = []
    for frame, _, tracks in analysed((scene.frame(k / FPS) for k in range(135)), target_set=target_set):
        if frame.frame == 30:
            target_set.remove(id_on(tracks, scene.box(LEFT, 2)))
            kept = id_on(tracks, scene.box(RIGHT, 2))
        later += [tracks] * (frame.frame > 30)
    assert ids(later) == {kept} == {id_on(later[-1], scene.box(RIGHT, 134 / FPS))}
