"""What Isard and Blake claim for Condensation. The method runs alone, with no search to rescue it."""

from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from live.imaging.geometry import corners, ellipse_points, identity
from live.imaging.picture import Picture
from live.learning.learn import learn
from live.learning.sequences import Sequence
from live.tracking.filter.method import NO_VECTORS, Flow
from live.tracking.filter.particles import ParticleFilter
from live.tracking.outlines.model import outline_model
from live.tracking.outlines.normals import curve_likelihoods
from live.tracking.outlines.polygon import normals
from live.tracking.outlines.sampling.condensation import Condensation
from live.tracking.outlines.sampling.dynamics import LearnedDynamics
from tests.compatibility.footage import STARFISH
from tests.support.following import follow
from tests.support.shapes import jaccard, painted
from tests.support.swimmers import PERIOD, STRANGERS, TEACHERS, swimmer, swimmers_model


def alone(frames, start, model=None, **settings):
    """The outline in each frame after the first."""
    first, *rest = map(Picture.from_bgr, frames)
    method = Condensation(first, start, Condensation.Settings(**settings), np.random.default_rng(0), model)
    for picture in rest:
        method.step(picture, Flow(identity(), NO_VECTORS, 0.04))
        yield method.contour


def overlap_on(outlines, model, **settings):
    found = alone([painted(outline) for outline in outlines], outlines[0], model, **settings)
    return np.mean([jaccard(one, truth) for one, truth in zip(found, outlines[1:])])


def darter(who, k, facing=1, size=0.7):
    """It swings to and fro along a slant, much harder than the fixed dynamics allow."""
    swing = np.random.default_rng(who).uniform(65, 90) * size * np.cos(2 * np.pi * k / 20)
    return swimmer(who, k, 160, 1e-9 * facing, size) + swing * np.array([facing, 0.5])


@cache
def darters_model():
    return learn([Sequence(0, [darter(who, k) for k in range(41)], None) for who in TEACHERS[:4]], 5)


def test_learned_dynamics_hold_agile_motion_that_those_of_shape_alone_lose():
    outlines = [darter(STRANGERS[0], k, -1, 0.8) for k in range(18)]
    shape_alone = outline_model({**vars(darters_model()), "v": 1, "whole_dynamics": ()}, "")
    assert overlap_on(outlines, darters_model()) > 0.88 > 0.75 > overlap_on(outlines, shape_alone)


def test_learned_dynamics_predict_a_strangers_shape_better_than_no_change_does():
    outlines = [swimmer(STRANGERS[1], k) for k in range(PERIOD)]
    dynamics = LearnedDynamics(swimmers_model(), outlines[0])
    points = [LearnedDynamics(swimmers_model(), one).start[: dynamics.size] for one in outlines]
    state, errors = dynamics.after(dynamics.start, points[1]), []
    for last, point in pairwise(points[1:]):
        errors.append([(guess - point)[4:] for guess in (dynamics.expected(state)[: dynamics.size], last)])
        state = dynamics.after(state, point)
    learned, unchanged = np.square(errors).mean(axis=(0, 2))
    assert learned < 0.5 * unchanged


def test_spread_counts_under_a_model():
    outlines = [swimmer(STRANGERS[0], k, 130 + 16 * (-1) ** (k // 2), 0) for k in range(9)]
    assert (
        overlap_on(outlines, swimmers_model(), spread=0.5)
        > 0.9
        > 0.8
        > overlap_on(outlines, swimmers_model())
    )


@pytest.mark.parametrize("method", ["condensation", "metropolis"])
def test_a_model_from_the_first_release_still_serves(method):
    path, outlines = Path(__file__).parents[2] / "compatibility/v1/model.npz", STARFISH[:12]
    assert "whole_dynamics" not in np.load(path)
    tracks = follow([painted(outline) for outline in outlines], outlines[0], method, model=path)
    assert jaccard(tracks[-1].contour, outlines[-1]) > 0.9


def test_it_keeps_two_hypotheses_until_one_fails_where_a_single_one_must_guess(monkeypatch):
    """A post parts into two that are alike, and then either vanishes."""

    def posts(*places):
        image = np.full((240, 320, 3), 110, np.uint8)
        for x in places:
            image[40:200, x : x + 6] = (40, 70, 200)
        return image

    def error(left):
        frames = [posts(160 - apart, 160 + apart) for apart in (0, 2, 4, 6)] + [posts(left)] * 2
        return abs([*alone(frames, corners((160, 40, 6, 160)), particles=1500)][-1][:, 0].mean() - 3 - left)

    def one_hypothesis(self, *given, step=ParticleFilter.step):
        step(self, *given)
        self.reset(self.states[self.log_weights.argmax()])

    assert max(error(154), error(166)) < 2
    monkeypatch.setattr(ParticleFilter, "step", one_hypothesis)
    assert max(error(154), error(166)) > 8


def test_the_clutter_model_prefers_a_partly_hidden_outline_to_a_whole_one_that_fits_loosely():
    """Lines that find no edge must not veto those that find theirs in place."""
    y, x = np.mgrid[:120, :240] + 0.5
    hidden, larger = (np.hypot(x - 60, y - 60) < 30) & (x < 75), np.hypot(x - 180, y - 60) < 34
    maps = np.stack([hidden | larger, 100 * (hidden | larger)]).astype(np.float32)
    maps[0, :, 75:120], maps[1, :, 75:120] = 1, 100
    curves = ellipse_points([60, 60, 30, 30, 0], 48) + np.array([[[0, 0]], [[120, 0]]])
    on_hidden, on_larger = curve_likelihoods(maps, curves, normals(curves))
    assert on_hidden > on_larger
