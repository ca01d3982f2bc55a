"""Automatic targets, on the generated square."""

import cv2
import numpy as np
import pytest

from live.bus.messages import Frame
from live.imaging.geometry import overlap
from live.imaging.picture import Picture
from live.motion.analyser import MotionAnalyser
from live.tracking.targets.target_set import TargetSet
from live.video.demo import Scene, Walker

FPS = 15
RED, BLUE = (60, 60, 215), (205, 120, 40)
LEFT = Walker((-7, 11), (9, 11), 1.8, RED)
RIGHT = Walker((7, 11.6), (-9, 11.6), 1.7, BLUE)


def square(*walkers, shake=0.0):
    return Scene(walkers, (640, 360), shake)


def watch(images, most=64):
    analyser, target_set, log = (
        MotionAnalyser(finds_foreground=True),
        TargetSet(0, automatic=True, most=most),
        [],
    )
    for index, image in enumerate(images):
        frame = Frame(frame=index, pts=index / FPS, size=[640, 360])
        frame.attach(Picture.from_bgr(image))
        motion = analyser.advance(frame)
        analyser.explain(motion, log[-1] if log else None)
        target_set.step(frame.picture, motion)
        log.append(target_set.tracks().about(frame))
    return log


def ids(log):
    return {track.id for message in log for track in message.tracks}


def id_on(message, box):
    [track] = [track for track in message.tracks if overlap(track.box, box) > 0.5]
    return track.id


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


def shadow(image, k):
    return (
        image
        * (1 - 0.35 * cv2.blur(cv2.circle(np.zeros((360, 640)), (6 * k - 60, 200), 45, 1, -1), (7, 7)))[
            ..., None
        ]
    )


def noise(image, k):
    return image + np.random.default_rng(k).normal(0, 9, image.shape)


def light(image, k):
    return image * (0.5 if k < 30 else 1.0)


def lamp(image, k):
    y, x = np.ogrid[:360, :640]
    return image * (0.6 + 0.5 * (k > 30) * np.exp(-((x - 300) ** 2 + (y - 200) ** 2) / 90**2))[..., None]


def tape(image, k):
    x = np.arange(100, 540, 4)
    return cv2.polylines(image, [np.int32(np.c_[x, 200 + 9 * np.sin(k + x / 60)])], False, (40, 40, 230), 3)


@pytest.mark.parametrize("nuisance", [shadow, noise, light, lamp, tape])
def test_nuisances_make_no_targets(nuisance):
    empty = square().frame(0)
    assert not ids(watch(nuisance(empty.copy(), k).clip(0, 255).astype(np.uint8) for k in range(90)))


def test_the_cap_holds_and_is_reported():
    scene = square(LEFT, RIGHT)
    last = watch((scene.frame(k / FPS) for k in range(45)), most=1)[-1]
    assert len(last.tracks) == 1 and last.capped
