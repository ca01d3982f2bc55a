"""Each part of the fusion, where only it can give the answer."""

import cv2
import numpy as np
import pytest
from scipy.stats import multivariate_normal

from live.imaging.geometry import similarity, transform, warp_image
from live.imaging.picture import Picture
from live.tracking.landmarks.flow import point_flow
from live.tracking.landmarks.fusion import PhaseFusion
from live.tracking.landmarks.patch import RADIUS_PIXELS, Pose
from live.tracking.landmarks.prior import POSE, Expectation, PhasePrior
from live.tracking.landmarks.unlearned import unlearned_model
from tests.support import clips, faces


def error_of(fusion, truth):
    return faces.error_percent(fusion.estimate.pose.outward(fusion.shape), truth)


def test_flow_follows_a_turning_thing_whose_look_changes_altogether():
    points = np.mgrid[76:125:12, 51:100:12].reshape(2, -1).T.astype(float)
    looks, pose = [clips.texture(*faces.SIZE, seed, 5) for seed in range(4)], Pose.upright(points)
    fusion = PhaseFusion(unlearned_model(pose.inward(points)), Picture.from_bgr(looks[0]), points)
    for index in range(1, 36):
        (look, share), turn = divmod(index / 12, 1), np.exp(0.02j * index)
        warp = similarity(turn, pose.middle * (1 - turn))
        image = cv2.addWeighted(looks[int(look)], 1 - share, looks[int(look) + 1], share, 0)
        fusion.step(Picture.from_bgr(warp_image(image, warp, faces.SIZE)), fusion.estimate.pose, pose)
    assert error_of(fusion, transform(warp, points)) < 8


def test_a_point_on_an_edge_is_sure_only_across_it_and_one_on_nothing_is_unsure():
    before = np.full((80, 80), 60, np.uint8)
    before[:, 40:] = 160
    before = cv2.GaussianBlur(before, (0, 0), 1.5) + clips.texture(80, 80, 0, 4, 0, 4)[..., 0]
    flow = point_flow(before, np.roll(before, 2, axis=1), np.array([[0.0, 0.0], [-0.9, 0.0]]))
    (across, along), bare = np.diag(flow.precisions[0]), flow.precisions[1].max()
    assert flow.points[0, 0] * RADIUS_PIXELS == pytest.approx(2, abs=0.4)
    assert across > 10 * along and across > 10 * bare


def test_a_fit_that_has_settled_on_the_wrong_edges_starts_again():
    [frame], [truth] = faces.film(faces.STRANGERS[0], 1)
    picture = Picture.from_bgr(frame)
    fusion = PhaseFusion(faces.faces_model(), picture, truth)
    right = fusion.estimate.pose
    fusion.interrupt()
    fusion.step(picture, right.of(Pose(0.6, 0.5j)), right)
    assert error_of(fusion, truth) > 15
    for _ in range(5):
        fusion.step(picture, fusion.estimate.pose, right)
    assert error_of(fusion, truth) < 1


def test_fusion_is_the_kalman_update_of_the_likeliest_phase():
    rng, chosen = np.random.default_rng(0), set()
    prior, noise = (np.cov(rng.normal(size=(4, 12))) for _ in range(2))
    means, chances = rng.normal(size=(3, 4)), np.array([0.8, 0.15, 0.05])
    expected = Expectation(np.arange(3), means, np.array([np.linalg.inv(prior)] * 3), -2 * np.log(chances))
    for start, seen in rng.normal(0, 2, (30, 2, 4)):
        phase, fused = expected.fuse(start, np.linalg.inv(noise), np.linalg.solve(noise, seen - start))
        assert phase == (chances * multivariate_normal(seen, prior + noise).pdf(means)).argmax()
        assert fused == pytest.approx(
            means[phase] + prior @ np.linalg.solve(prior + noise, seen - means[phase])
        )
        chosen.add(phase)
    assert len(chosen) == 3


def test_the_prior_is_each_connected_pairs_gaussian_given_the_last_state():
    rng, model = np.random.default_rng(0), faces.faces_model()
    size = model.phase_means.shape[1]
    pair = np.flatnonzero(model.pairs[:, 0] == 1)[0]
    drawn = rng.multivariate_normal(model.pair_means[pair], model.pair_covariances[pair], 20_000)
    before, after = np.hsplit(drawn, 2)
    estimates = np.column_stack([before + rng.normal(0, 0.05**0.5, before.shape), np.ones(len(before))])
    regression = np.linalg.lstsq(estimates, after)[0]
    expected = PhasePrior(model).expect(1, estimates[0])
    assert expected.means[0, POSE:-1] == pytest.approx(estimates[0] @ regression, abs=0.1)
    variances = np.diag(np.linalg.inv(expected.precisions[0]))[POSE : POSE + size]
    assert variances == pytest.approx((after - estimates @ regression).var(axis=0), rel=0.05)
    assert np.exp(-expected.costs / 2) == pytest.approx(model.transitions[1])
