"""From marks on the ground to a camera."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from live.errors import InputError
from live.measure.calibration import read_calibration
from live.measure.camera import Camera
from live.measure.grid import ground_grid, horizon_ends
from live.measure.marks import from_marks, rectangle, verdict
from tests.benchmarks.marks import SQUARE, marked, trials
from tests.support.references import CAMERA, ends

PIXELS, PLACES = marked(CAMERA, (0, 13), (6, 9), 20)


def test_a_pixel_of_error_leaves_the_height_and_lengths_within_3_percent_and_the_sigmas_are_the_scatter():
    heights, height_sigmas, lengths, length_sigmas = trials(SQUARE, (0, 13), (6, 9), 0, 30)
    assert abs(heights).max() < 0.03 and abs(lengths).max() < 0.03
    assert 0.7 < height_sigmas.mean() / heights.std() < 1.6
    assert 0.7 < length_sigmas.mean() / lengths.std() < 3  # it states the less sure direction


def test_heights_can_be_read_where_the_marks_fix_the_focal_length():
    calibration = from_marks(PIXELS, PLACES, CAMERA.size)
    metres, sigma = calibration.measure(*ends([[2, 11]], 1.8)[:, 0])
    assert metres == pytest.approx(1.8, rel=0.005) and sigma < 0.08
    assert verdict(calibration).endswith("The camera is 5.0 m up.")


@settings(max_examples=25)
@given(
    tilt=st.floats(8, 90),
    roll=st.floats(-8, 8),
    focal=st.floats(500, 3000),
    heading=st.floats(0, 360),
    aspect=st.sampled_from([1, 16 / 11]),
    origin=st.sampled_from([0, 5e6]),
)
def test_any_camera_and_any_axes_give_the_lengths_on_the_ground(tilt, roll, focal, heading, aspect, origin):
    camera = Camera((960, 540), focal, tilt, roll, 12, aspect)
    pixels = np.array([[200, 500], [800, 480], [700, 280], [260, 300], [480, 400]])
    assume(camera.horizon @ (700, 280, 1) > 60)
    places = camera.ground(pixels) @ (1, 1j) * np.exp(1j * np.radians(heading)) + origin
    found = from_marks(pixels, np.c_[places.real, places.imag], camera.size, aspect).camera
    way = [[100, 520], [850, 330]]
    assert np.linalg.norm(np.diff(found.ground(way), axis=0)) == pytest.approx(
        np.linalg.norm(np.diff(camera.ground(way), axis=0)), rel=0.01
    )


@pytest.mark.parametrize(("tilt", "lean"), [(90, 0), (87, 120)])
def test_from_straight_above_places_follow_the_picture_and_the_height_is_left_open(tilt, lean, tmp_path):
    camera = Camera((960, 540), 700, tilt, lean, 8, turn_deg=lean)
    pixels, places = marked(camera, (0, 0), (6, 3), 10)
    pixels += np.random.default_rng(0).normal(0, 0.5, pixels.shape)
    from_marks(pixels, places, camera.size).save(tmp_path / "c.json")
    calibration = read_calibration(tmp_path / "c.json")
    corner, *others = calibration.camera.ground([[130, 445], [830, 445], [130, 95]])
    assert others - corner == pytest.approx(np.array([[8, 0], [0, 4]]), abs=0.25)
    assert "heights are not measured" in verdict(calibration)
    assert horizon_ends(calibration.camera) is None and len(ground_grid(calibration.camera)[1]) > 10
    for more in ({"camera_height": 8}, {"fov": camera.fov_deg}):
        assert "is 8.0 m up" in verdict(from_marks(pixels, places, camera.size, **more))


def test_marks_that_may_be_in_centimetres_are_doubted_and_a_given_height_is_believed():
    assert "in metres" in verdict(from_marks(PIXELS, PLACES * 60, CAMERA.size))
    assert from_marks(PIXELS, PLACES * 200, CAMERA.size, camera_height=1000).camera.tilt_deg == pytest.approx(
        22, abs=0.1
    )


def test_marks_that_are_close_together_are_said_to_be():
    assert "further apart" in verdict(from_marks(*marked(CAMERA, (0, 10), (1, 1), 20), CAMERA.size))
    assert "further apart" not in verdict(from_marks(PIXELS, PLACES, CAMERA.size))


@pytest.mark.parametrize(("order", "sides"), [([0, 1, 2, 3], (6, 9)), ([2, 1, 0, 3], (9, 6))])
def test_a_rectangle_is_picked_either_way_round(order, sides):
    camera = from_marks(PIXELS[order], rectangle(PIXELS[order], *sides), CAMERA.size).camera
    assert camera.ground([300, 400]) == pytest.approx(CAMERA.ground([300, 400]), abs=0.02)


@pytest.mark.parametrize(
    ("pixels", "places", "cause"),
    [
        (PIXELS[:3], PLACES[:3], "from 4 to 50 marks, not 3"),
        ([[100, 400], [200, 380], [300, 361], [400, 340]], PLACES, "one line in the picture"),
        ([[100, 400], [200, 380], [300, 360], [400, 200]], PLACES, "one line in the picture"),
        (PIXELS[[0, 1, 2, 2]], PLACES, "one line in the picture"),
        (PIXELS, [[0, 0], [3, 0], [6, 0], [0, 9]], "one line on the ground"),
        (PIXELS, np.zeros((4, 2)), "one line on the ground"),
        (PIXELS[[0, 1, 3, 2]], PLACES, "out of order"),
        (PIXELS[[0, 1, 3, 2]], rectangle(PIXELS[[0, 1, 3, 2]], 6, 9), "out of order"),
        (PIXELS, PLACES[:, ::-1], "mirrored"),
        (PIXELS, PLACES * (1, -1), "mirrored"),
        (PIXELS, rectangle(PIXELS, 9, 6), "swapped"),
        (PIXELS * 2, PLACES, "outside the picture, which is 960x540"),
        (PIXELS, PLACES * 120, "in metres"),
        (PIXELS, PLACES * 1e300, "in metres"),
    ],
    ids=range(14),
)
def test_bad_marks_are_named(pixels, places, cause):
    with pytest.raises(InputError, match=cause):
        from_marks(pixels, places, CAMERA.size)
