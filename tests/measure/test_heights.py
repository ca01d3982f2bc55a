import json
from dataclasses import replace

import numpy as np
import pytest

from live.errors import InputError
from live.measure.calibration import Calibration, read_calibration
from live.measure.camera import PARAMETERS, Camera
from live.measure.heights import POSTURE_SIGMA, HeightEstimator
from live.measure.robust_mean import RobustMean
from live.measure.selfcalibration import Walk, self_calibrate
from live.measure.vanishing import horizon_by_em, vanishing_points, vertical_by_ransac

CAMERA = Camera((960, 540), 900, 22, 3, 5)
COVARIANCE = np.array([[400, -8, 0, 0.5], [-8, 0.25, 0, -0.02], [0, 0, 0.04, 0], [0.5, -0.02, 0, 0.004]])


def ends(places, height, camera=CAMERA):
    return tuple(camera.project(np.c_[places, np.full(len(places), up)]) for up in (0, height))


def walks(headings, rng):
    times = np.arange(0, 6, 0.1)
    for id, heading in enumerate(headings, 1):
        places = rng.uniform((-3, 11), (3, 15)) + rng.uniform(1, 1.5) * np.outer(
            times - 3, (np.cos(heading), np.sin(heading))
        )
        feet, heads = ends(places, rng.uniform(1.1, 1.9))
        yield Walk(id, times, feet + rng.normal(0, 0.7, feet.shape), heads + rng.normal(0, 0.7, feet.shape))


def test_the_cross_ratio_inverts_the_projection():
    places = np.array([[-4.0, 9], [0, 30], [6, 14]])
    feet, heads = ends(places, 1.7)
    assert CAMERA.height(feet, heads) == pytest.approx(1.7)
    assert CAMERA.ground(feet) == pytest.approx(places)
    assert CAMERA.horizon[0] < 0 < CAMERA.horizon[1]  # positive roll: it descends to the right


def test_horizon_and_vertical_point_withstand_outliers():
    rng, level = np.random.default_rng(0), replace(CAMERA, size=(0, 0))
    (feet, heads), (later_feet, _) = (
        ends(rng.uniform((-5, 9), (5, 25), (100, 2)), 1.7, level) for _ in range(2)
    )
    lengths, axes = np.array([feet, later_feet]) @ level.horizon[:2] + level.horizon[2], heads - feet
    lengths[0, :20] *= rng.uniform(0.4, 0.8, 20)
    axes[:30, 0] += rng.normal(0, 40, 30)
    horizon = horizon_by_em(vanishing_points(np.array([feet, later_feet]), lengths))
    vertical = vertical_by_ransac(feet, axes / np.linalg.norm(axes, axis=1)[:, None], rng)
    assert horizon == pytest.approx(level.horizon / level.horizon[1], rel=0.01)
    assert vertical == pytest.approx(level.vertical / level.vertical[1], rel=0.05)


@pytest.mark.parametrize("fov", [None, 56])
def test_walkers_give_the_camera(fov):
    camera, covariance, _ = self_calibrate(
        list(walks(np.arange(8) * 0.8, np.random.default_rng(0))), CAMERA.size, fov
    )
    assert (camera.tilt_deg, camera.roll_deg) == pytest.approx((22, 3), abs=0.7)
    assert abs(camera.focal_px - 900) < 3 * covariance[0, 0] ** 0.5 < 90


@pytest.mark.parametrize(("headings", "cause"), [([1], "Too little"), ([0, np.pi] * 3, "toward or away")])
def test_says_what_motion_is_missing(headings, cause):
    with pytest.raises(InputError, match=cause):
        self_calibrate(list(walks(headings, np.random.default_rng(0))), CAMERA.size, None)


def test_fusion_ignores_four_wrong_heights_in_ten_in_bounded_memory():
    rng = np.random.default_rng(0)
    robust = RobustMean(rng)
    for _ in range(600):
        robust.add(np.array([rng.normal(1.75, 0.02) if rng.random() < 0.6 else rng.uniform(0.6, 1.5)]))
    assert robust.mean[0] == pytest.approx(1.75, abs=0.01)
    assert len(robust._samples) < 600


@pytest.mark.parametrize(("uncertainty", "pixels"), [(1, 1), (0, 8)], ids=["calibration", "pixels"])
def test_sigma_is_within_a_tenth_of_monte_carlo(uncertainty, pixels):
    rng, times, results = np.random.default_rng(0), np.arange(80) / 10, []
    places = np.c_[times - 4, 10 + 0.5 * times]
    for drawn in rng.multivariate_normal([900, 22, 3, 5], uncertainty * COVARIANCE, 500):
        estimator = HeightEstimator(
            Calibration(replace(CAMERA, **dict(zip(PARAMETERS, drawn))), uncertainty * COVARIANCE), rng
        )
        feet, heads = ends(places, 1.75 * rng.normal(1, POSTURE_SIGMA)) + rng.normal(0, pixels, (2, 80, 2))
        for sample in zip(times, feet, heads):
            estimator.add(*sample)
        results.append(estimator.result)
    metres, sigmas = np.transpose(results)
    assert np.sqrt(np.mean(sigmas**2)) == pytest.approx(metres.std(), rel=0.1)


def test_a_calibration_is_rescaled_but_not_reshaped(tmp_path):
    Calibration(CAMERA, COVARIANCE).save(tmp_path / "c.json")
    calibration, ((foot,), (top,)) = read_calibration(tmp_path / "c.json"), ends([[1, 12]], 2)
    assert calibration.at_size((480, 270)).measure(foot / 2, top / 2, 0.5) == pytest.approx(
        calibration.measure(foot, top), rel=0.01
    )
    with pytest.raises(InputError, match=r"960x540.*640x480"):
        calibration.at_size((640, 480))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"v": 3}, "Upgrade"),
        ({"camera": {}}, "focal_px"),
        ({"view": "AAAA"}, "view"),
        ({"covariance": (-np.eye(4)).tolist()}, "covariance"),
    ],
)
def test_a_damaged_calibration_is_named(tmp_path, change, cause):
    path = tmp_path / "c.json"
    Calibration(CAMERA, COVARIANCE).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=cause):
        read_calibration(path)
