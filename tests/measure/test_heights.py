"""From heads and feet to a height: its bias, its sigma, and who gets one."""

import numpy as np
import pytest

from live.bus.messages import Track, Tracks
from live.imaging.geometry import bounds, identity
from live.measure.calibration import Calibration
from live.measure.heights import Heights
from live.measure.robust_mean import RobustMean, least_median
from tests.benchmarks.heights import calibrate, fusion_error, measure
from tests.support.references import CAMERA, COVARIANCE, drawn_camera, ends

EXACT = Calibration(CAMERA, np.zeros((4, 4)))


@pytest.mark.parametrize("fps", [10, 25])
def test_noise_does_not_lower_a_height_and_sigma_is_its_scatter(fps):
    rng = np.random.default_rng(0)
    errors, sigmas = np.transpose([measure(EXACT, 2, rng, fps=fps) for _ in range(60)])
    assert abs(errors.mean()) < 0.004
    assert 0.85 < np.sqrt(np.mean(sigmas**2)) / errors.std() < 1.5


def test_sigma_is_the_scatter_of_monte_carlo_over_calibrations():
    rng = np.random.default_rng(0)
    trials = [measure(Calibration(drawn_camera(rng), COVARIANCE), 0.3, rng, seconds=3) for _ in range(150)]
    errors, sigmas = np.transpose(trials)
    assert np.sqrt(np.mean(sigmas**2)) == pytest.approx(errors.std(), rel=0.2)


@pytest.mark.parametrize("by", ["camera", "walker"])
def test_a_calibration_from_noisy_walks_is_unbiased_and_knows_its_scatter(by):
    rng, post = np.random.default_rng(0), ends([[-1, 12]], 1.75)[:, 0]
    metres, sigmas = np.transpose([calibrate(2, rng, by).measure(*post, pixel_sigma=0) for _ in range(20)])
    assert metres.mean() == pytest.approx(1.75, rel=0.005)
    assert 0.7 < np.sqrt(np.mean(sigmas**2)) / metres.std() < 2


@pytest.mark.parametrize("pixels", [0, 2])
def test_a_stride_does_not_raise_a_height(pixels):
    """On average over the frames, this one adds 2%."""
    rng = np.random.default_rng(0)
    assert abs(np.mean([measure(EXACT, pixels, rng, fps=25, stride=0.04)[0] for _ in range(10)])) < 0.008


def test_robbins_monro_descends_to_the_least_median_of_squares():
    rng = np.random.default_rng(0)
    values = np.append(rng.normal(1.75, 0.015, 110), rng.normal(1.5, 0.05, 90))
    grid = np.linspace(1.4, 1.9, 501)
    best = grid[np.median(np.abs(values - grid[:, None]), axis=1).argmin()]
    assert (
        abs(np.mean([least_median(values, rng) for _ in range(20)]) - best)
        < abs(np.median(values) - best) / 2
    )


def test_fusion_ignores_hidden_feet_in_nearly_half_of_the_steps():
    rng = np.random.default_rng(0)
    assert np.mean([abs(fusion_error(rng)) for _ in range(15)]) < 0.005


def test_fusion_keeps_a_bounded_and_fair_sample():
    rng = np.random.default_rng(0)
    robust = RobustMean(rng)
    for index in range(600):
        robust.add(np.array([rng.normal(1.75 if index > 200 else 1.2, 0.02)]))
    assert robust.mean[0] == pytest.approx(1.75, abs=0.01)
    assert len(robust._samples) < 600


def reported(box_at, figure_at, frames=50, label=None):
    """Each frame's heights, for one target's box and one filled shape. Both are functions of time."""
    heights, found = Heights(EXACT), []
    for pts in np.arange(frames) / 10:
        foreground = np.zeros(CAMERA.size[::-1], np.uint8)
        x, y, width, height = figure_at(pts).round().astype(int)
        foreground[y : y + height, x : x + width] = 50 * (pts > 0)
        track = Track(
            id=1, state="tracking", box=box_at(pts).tolist(), confidence=1, velocity=[0, 0], label=label
        )
        tracks = Tracks(tracks=[track], pts=pts, size=list(CAMERA.size))
        found.append([one.metres for one in heights.update(tracks, foreground, identity())[0]])
    return found


def upright(right, breadth=0.4):
    return bounds(ends([[right - breadth / 2, 12], [right + breadth / 2, 12]], 1.75).reshape(-1, 2))


def walking(pts):
    return upright(0.6 * pts - 1.5)


def test_a_box_on_bare_ground_gets_no_height_from_one_who_walks_through():
    assert reported(walking, walking)[-1] == [pytest.approx(1.75, rel=0.04)]
    assert not any(reported(lambda _: upright(0, 0.7), walking))


def test_a_box_keeps_the_height_of_one_who_stands_and_loses_that_of_one_who_has_left():
    def stopping(pts):
        return walking(min(pts, 2.5))

    assert reported(stopping, stopping)[-1]
    left = reported(stopping, lambda pts: stopping(pts) if pts < 3 else upright(4))
    assert left[30] and not left[-1]


def test_of_labelled_things_only_a_person_gets_a_height():
    assert reported(walking, walking, label="Person")[-1] == [pytest.approx(1.75, rel=0.04)]
    assert not any(reported(walking, walking, label="bicycle"))


def test_a_broad_thing_gets_no_height():
    def driving(pts):
        return upright(pts - 2, 3)

    assert not any(reported(driving, driving))
