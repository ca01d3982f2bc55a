"""What a model adds to the cascade (thesis, chapter 4 and 3.5.2), on walkers that it was not learned from."""

import cv2
import numpy as np
import pytest

from live.imaging.geometry import bounds, identity
from live.imaging.picture import Picture
from live.learning.learn import learn
from live.learning.sequences import Sequence
from live.tracking.filter.method import Flow
from live.tracking.outlines.phases import PhaseFilter
from live.tracking.outlines.polygon import evenly, filled, traced
from live.tracking.outlines.window import Window
from live.tracking.targets.models import read_any_model
from tests.support.following import follow
from tests.support.shapes import jaccard, painted


def walker(k, period=20, stride=30, girth=13, pack=0):
    x, swing = 60 + 4 * k, stride * np.sin(2 * np.pi * k / period)
    mask = np.zeros((240, 320), np.uint8)
    cv2.circle(mask, (x, 55), 11, 1, -1)
    cv2.ellipse(mask, (x, 100), (girth, 40), 0, 0, 360, 1, -1)
    for side in (-1, 1):
        cv2.line(mask, (x, 130), (round(x + side * (8 + abs(swing))), 195), 1, 14)
    cv2.circle(mask, (x - girth, 90), pack, 1, -1)
    return evenly(traced(mask), 200)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "walk.npz"
    people = [(18, 26, 12), (20, 33, 15), (24, 29, 11)]
    learn([Sequence(0, [walker(k, *one) for k in range(48)], None) for one in people], 5).save(path)
    return path


def overlaps(frames, outlines, **settings):
    tracks = follow(frames, outlines[0], **settings)
    return np.array([jaccard(track.contour, outline) for track, outline in zip(tracks, outlines)])


def test_the_model_fills_in_the_legs_behind_a_post(model):
    outlines = [walker(k, 22, 31, 14) for k in range(42)]
    frames = [painted(outline) for outline in outlines]
    for frame in frames:
        frame[:, 160:178] = (90, 110, 70)
    plain, modelled = (overlaps(frames, outlines, model=one) for one in (None, model))
    assert modelled[20:34].mean() > max(0.8, plain[20:34].mean() + 0.03)
    assert modelled[:15].mean() > plain[:15].mean() - 0.01


def test_the_model_adapts_to_a_pack_that_it_never_saw(model):
    outlines = [walker(k, 22, 31, 14, pack=16) for k in range(12)]
    tracks = follow([painted(outline) for outline in outlines], outlines[0], model=model, detail=0)
    pack = filled(outlines[-1], (240, 320)) > filled(walker(11, 22, 31, 14), (240, 320))
    assert filled(np.array(tracks[-1].contour), (240, 320))[pack].mean() > 0.6


def test_a_hidden_part_is_unknown_rather_than_background(model):
    outline = walker(5, 22, 31, 14)
    window = Window(Picture.from_bgr(painted(outline)), bounds(outline))
    mask = filled(window.inward(outline), window.shape)
    cover = np.uint8(np.indices(window.shape)[1] > window.shape[1] / 2)
    found = []
    for hidden in (cover, 0 * cover):
        phases = PhaseFilter(read_any_model(model), window, walker(4, 22, 31, 14), 0)
        flow = Flow(identity(), np.empty((0, 5)), 1 / 30)
        found.append(jaccard(phases.step(window, mask > cover, hidden, flow, np.array([4, 0])), outline))
    assert found[0] > max(0.8, found[1] + 0.1)
