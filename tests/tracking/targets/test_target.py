"""Loss and return."""

from itertools import groupby
from unittest import mock

import cv2
import numpy as np
import pytest

from live.bus.messages import Frame
from live.imaging.geometry import identity, overlap
from live.imaging.picture import Picture
from live.motion.analyser import MotionAnalyser
from live.tracking.filter.method import NO_VECTORS, Flow
from live.tracking.targets.redetection import Redetector
from live.tracking.targets.target import Target
from live.tracking.targets.target_set import TargetSet
from live.tracking.targets.template_search import TemplateSearch
from live.video.demo import Scene
from tests.support import clips
from tests.support.clips import backdrop, film, orbit, paste
from tests.support.following import boxes_of, follow


@pytest.mark.parametrize("method", ["fused", "ellipse"])
def test_goes_occluded_then_lost_and_returns_across_the_frame(method):
    boxes = [
        *([30 + k, 30, 40, 48] for k in range(20)),
        *[None] * 45,
        *([250 - k, 170, 40, 48] for k in range(20)),
    ]
    tracks = follow(film(boxes), boxes[0], method)
    assert [state for state, _ in groupby(track.state for track in tracks)] == [
        "tracking",
        "occluded",
        "lost",
        "tracking",
    ]
    assert all(track.state != "tracking" and track.confidence < 0.35 for track in tracks[21:65])
    assert overlap(boxes_of(tracks[75:]), boxes[75:]).min() > 0.5


def test_a_twin_that_was_seen_beside_it_does_not_take_its_place():
    ground = backdrop()
    frames = [paste(ground, (220, 60 + k / 2, 40, 48)) for k in range(100)]
    boxes = [None if 30 <= k < 80 else (40, 40 + k, 40, 48) for k in range(100)]
    tracks = follow([paste(frame, box) if box else frame for frame, box in zip(frames, boxes)], boxes[0])
    assert all(track.state != "tracking" for track in tracks[31:80])
    assert overlap(boxes_of(tracks[90:]), boxes[90:]).min() > 0.6


def test_something_else_in_its_place_is_not_learned():
    boxes = orbit(90)
    frames = film(boxes)
    frames[20:70] = [paste(backdrop(), boxes[20], seed=5, tint=(60, 200, 60))] * 50
    tracks = follow(frames, boxes[0])
    assert all(track.state != "tracking" for track in tracks[21:70])
    assert tracks[-1].state == "tracking" and overlap(tracks[-1].box, boxes[-1]) > 0.6
    assert np.isfinite(boxes_of(tracks)).all()


def test_a_target_that_passes_behind_another_does_not_become_it():
    scene, analyser, target_set, tracks = (
        Scene(),
        MotionAnalyser(finds_foreground=False),
        TargetSet(seed=0),
        None,
    )
    for index in range(420):
        frame = Frame(frame=index, pts=index / 30, size=list(scene.size))
        frame.attach(Picture.from_bgr(scene.frame(frame.pts)))
        motion = analyser.advance(frame)
        analyser.explain(motion, tracks)
        target_set.step(frame.picture, motion)
        for walker in scene.walkers[:2] if index == 0 else ():
            target_set.add(scene.box(walker, 0), None, {})
        tracks = target_set.tracks().about(frame)
    for track, walker in zip(tracks.tracks, scene.walkers):
        assert overlap(track.box, scene.box(walker, frame.pts)) > 0.6


def test_the_search_scales_the_first_size_with_the_frame(frames, truth):
    small = Picture.from_bgr(frames[0])
    large, asked = Picture.from_bgr(cv2.resize(clips.backdrop(), (640, 480))), []
    redetector = Redetector(Target(1, small, truth[0], None, {}, 0).method, small)
    with mock.patch.object(TemplateSearch, "candidate", lambda _, __, size, *___: asked.append(size[0])):
        for _ in range(14):
            redetector.follow_camera(Flow(identity(), NO_VECTORS, 0.04))
            redetector.find(large, 2 * truth[0], 5.0)
    assert min(asked) == pytest.approx(0.75 * 80)
