"""From walks and vehicles' paths to a camera (thesis 5.3)."""

from dataclasses import replace

import numpy as np
import pytest

from live.errors import InputError
from live.measure import scale
from live.measure.camera import Camera
from live.measure.selfcalibration import AnglesUnknown, first_camera, self_calibrate
from live.measure.vanishing import misses, point_by_em, point_by_ransac
from live.measure.vehicles.passes import find_passes, lengths
from live.measure.vehicles.points import straight_parts
from live.measure.walkers import Steps
from tests.support.references import CAMERA, drives, walks

HIGH = Camera((960, 540), 700, 33, -5, 13)
CROSSING = [20, 95, 200, 275] * 2


def passes(headings, camera=HIGH, **how):
    return find_passes(*drives(headings, np.random.default_rng(0), camera, **how))


def check(found, true, degrees=0.5, share=0.02):
    assert (found.tilt_deg, found.roll_deg) == pytest.approx((true.tilt_deg, true.roll_deg), abs=degrees)
    assert found.focal_px == pytest.approx(true.focal_px, rel=share)


def degrees_off(one, heading):
    true = HIGH.from_ground[:, :2] @ (np.cos(np.radians(heading)), np.sin(np.radians(heading)))
    a, b = (np.linalg.solve(HIGH.from_ground * (1, 1, 1 / HIGH.height_m), point) for point in (one, true))
    return np.degrees(np.arcsin(np.linalg.norm(np.cross(a, b)) / np.linalg.norm(a) / np.linalg.norm(b)))


def test_ransac_finds_each_vanishing_point_when_most_paths_are_wrong():
    found = passes(CROSSING, stray=0.6)
    assert len(found) == len(CROSSING)
    assert max(degrees_off(one.point, heading) for one, heading in zip(found, CROSSING)) < 1.5


def test_em_improves_on_the_two_paths_that_ransac_picks():
    rng, gains = np.random.default_rng(1), []
    for one in passes(CROSSING * 3):
        sigmas = np.hypot(0.4 / lengths(one.paths), 0.002)
        points = np.array([point_by_ransac(one.paths, sigmas, rng), one.point])
        pair, fitted = np.square(misses(one.paths, points[:, None]) / sigmas).sum(axis=1)
        gains.append(fitted < pair)
    assert np.mean(gains) > 0.8


def test_em_finds_a_vanishing_point_as_exactly_as_its_inliers_allow_and_knows_how_exactly():
    rng, errors, sigmas = np.random.default_rng(0), [], []
    for _ in range(100):
        starts = rng.uniform((-60, 500), (60, 560), (60, 2))
        segments = np.stack([starts, 0.7 * starts], axis=1) + rng.normal(
            0, 0.3, (60, 2, 2)
        )  # they meet at 0, 0
        segments[:15, 1, 0] += rng.uniform(3, 12, 15)
        point, covariance, belongs = point_by_em(segments, 0.003, np.array([1, 12, 1]))
        slope = np.array([0, 1, -point[1] / point[2]]) / point[2]
        errors.append(point[1] / point[2])
        sigmas.append(np.sqrt(slope @ covariance @ slope))
        assert belongs[:15].mean() < 0.2 < 0.8 < belongs[15:].mean()
    assert abs(np.mean(errors)) < 1
    assert np.mean(sigmas) == pytest.approx(np.std(errors), rel=0.25)


@pytest.mark.parametrize("camera", [CAMERA, Camera((960, 540), 1500, 14, -16, 5)])
def test_the_first_estimate_withstands_walkers_who_shrink_or_lean(camera):
    crowd = walks(np.arange(10) * 37, 0.2, np.random.default_rng(0), camera)
    for one in crowd[:2]:
        one.heads[:] += (one.feet - one.heads) * np.linspace(0, 0.5, len(one.times))[:, None]
    for one in crowd[2:5]:
        one.heads[:, 0] = one.feet[:, 0]  # upright in the picture, and so not in the world
    check(first_camera(Steps(crowd, None), [], camera.size, None), camera, degrees=2, share=0.15)


@pytest.mark.parametrize("fov", [None, 56])
def test_walkers_give_the_camera(fov):
    camera, covariance, _ = self_calibrate(
        walks(np.arange(8) * 46, 0.7, np.random.default_rng(0)), CAMERA.size, fov
    )
    check(camera, CAMERA)
    assert abs(camera.focal_px - 900) < 3 * covariance[0, 0] ** 0.5 < 90


@pytest.mark.parametrize(("headings", "cause"), [([57], "Too little"), ([0, 180] * 3, "toward or away")])
def test_says_what_walking_is_missing(headings, cause):
    with pytest.raises(InputError, match=cause):
        self_calibrate(walks(headings, 0.7, np.random.default_rng(0)), CAMERA.size, None)


@pytest.mark.parametrize(
    ("camera", "roads"),
    [
        (HIGH, [20, 75]),
        (Camera((960, 540), 1400, 17, 4, 9), [0, 90]),
        (replace(HIGH, pixel_aspect=1.4), [45, 135]),
    ],
)
def test_vehicles_give_the_camera_though_some_turn_and_some_points_stray(camera, roads):
    seen = passes(roads * 5, camera, stray=0.3, turning=0.3)
    check(self_calibrate([], camera.size, None, camera.pixel_aspect, seen)[0], camera)


def test_one_road_and_people_who_cross_it_serve_together_though_neither_does_alone():
    road, people = passes([90, 270] * 2), walks([0, 180] * 2, 0.5, np.random.default_rng(0), HIGH)
    for alone in (([], road), (people, [])):
        with pytest.raises(InputError):
            self_calibrate(alone[0], HIGH.size, None, 1, alone[1])
    check(self_calibrate(people, HIGH.size, None, 1, road)[0], HIGH)


@pytest.mark.parametrize("fov", [None, 69])
@pytest.mark.parametrize(
    ("headings", "how", "cause"),
    [
        ([60, 240, 62, 238] * 2, {}, "one straight road"),
        ([0, 180] * 4, {}, "one straight road"),
        ([20, 95], {}, "two roads"),
        (CROSSING, {"turning": 1}, "cannot fix|do not fix"),
    ],
)
def test_says_when_the_paths_cannot_fix_the_geometry(headings, how, cause, fov):
    with pytest.raises(InputError, match=cause):
        self_calibrate([], HIGH.size, fov, 1, passes(headings, **how))


def test_things_with_no_square_edges_need_the_field_of_view():
    seen = passes(CROSSING, square=False)
    with pytest.raises(AnglesUnknown):
        self_calibrate([], HIGH.size, None, 1, seen)
    check(self_calibrate([], HIGH.size, 68.9, 1, seen)[0], HIGH, degrees=1, share=0.03)


def test_vehicles_give_no_scale():
    for ask in (lambda: scale.by_mean_height(HIGH, [], 1.7), lambda: scale.by_track(HIGH, [], 1, 1.7)):
        with pytest.raises(InputError, match="--camera-height"):
            ask()


def test_a_path_is_kept_only_where_it_is_straight():
    along = np.arange(40.0)
    bent = np.c_[along, 8 * along, 0.3 * np.maximum(along - 20, 0) ** 2]
    [part] = straight_parts(bent)
    assert part == pytest.approx([0, 19, 0, 0, 152, 0], abs=1e-6)
