"""The camera, its scale and its file."""

import json

import numpy as np
import pytest

from live.errors import InputError
from live.measure import scale
from live.measure.calibration import Calibration, read_calibration
from live.measure.camera import Camera
from tests.support.references import CAMERA, COVARIANCE, drawn_camera, ends


def test_the_cross_ratio_inverts_the_projection():
    places = np.array([[-4.0, 9], [0, 30], [6, 14]])
    feet, heads = ends(places, 1.7)
    assert CAMERA.height(feet, heads) == pytest.approx(1.7)
    assert CAMERA.ground(feet) == pytest.approx(places)
    assert CAMERA.horizon[0] < 0 < CAMERA.horizon[1]  # positive roll: it descends to the right


def test_one_post_gives_the_height_of_another_with_the_sigma_of_monte_carlo():
    rng, results = np.random.default_rng(0), []
    for _ in range(400):
        known, other = (
            ends([at], up)[:, 0] + rng.normal(0, 1, (2, 2)) for at, up in (((4, 16), 2.5), ((-5, 22), 4))
        )
        results.append(
            scale.rescaled(Calibration(drawn_camera(rng), COVARIANCE), *known, 2.5).measure(*other)
        )
    metres, sigmas = np.transpose(results)
    assert metres.mean() == pytest.approx(4, rel=0.003)
    assert sigmas.mean() == pytest.approx(metres.std(), rel=0.1)


def test_another_focal_length_keeps_the_horizon():
    other = CAMERA.with_focal(500)
    assert other != Camera(CAMERA.size, 500, CAMERA.tilt_deg, CAMERA.roll_deg, CAMERA.height_m)
    assert other.horizon == pytest.approx(CAMERA.horizon)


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
