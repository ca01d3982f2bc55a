import itertools
import json

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from live.errors import InputError
from live.imaging.geometry import ellipse_points
from live.scoring.outlines import distances
from live.tracking.outlines.files import read_outline
from live.tracking.outlines.normals import closed_path, free_lengths, measure_line
from live.tracking.outlines.polygon import area, filled, normals, simple
from live.tracking.outlines.spline import Spline
from tests.support.shapes import crosses_itself, jaccard, starfish

STAR = starfish((160, 120))


@given(st.integers(0, 1000), st.integers(3, 40))
def test_any_scribble_becomes_a_simple_clockwise_polygon(seed, count):
    polygon = simple(np.random.default_rng(seed).uniform(0, 100, (count, 2)))
    assert area(polygon) > 0 and not crosses_itself(polygon)


def test_a_spline_keeps_concave_parts():
    assert jaccard(Spline(56, 3).smoothed(STAR), STAR) > 0.98


def test_a_line_finds_the_fall_of_the_foreground():
    maps, out = np.zeros((2, 20, 20), np.float32), np.empty(9)
    maps[0, :, :12] = 1
    measure_line(maps, 10.0, 10.0, 1.0, 0.0, out)
    assert out == pytest.approx(0.75 * (np.arange(9) == 6))


def test_lines_stop_at_the_medial_axis():
    circle = ellipse_points([0, 0, 10, 10, 0], 40)
    assert free_lengths(circle, normals(circle), np.full(40, 25.0)) == pytest.approx(
        np.tile([10, 25], (40, 1))
    )


def test_the_closed_path_matches_brute_force():
    costs = np.random.default_rng(0).uniform(0, 1, (8, 3))
    paths = np.array(list(itertools.product(range(3), repeat=8)))
    energies = costs[np.arange(8), paths].sum(axis=1) + 0.1 * np.square(
        paths - np.roll(paths, 1, axis=1)
    ).sum(axis=1)
    offsets, energy = closed_path(costs, 0.1)
    assert (offsets + 1).tolist() == paths[energies.argmin()].tolist()
    assert energy == pytest.approx(energies.min())


@pytest.mark.parametrize(
    "points", [STAR, STAR[::-1], np.vstack([STAR, STAR[:1]]), STAR[::4], STAR.repeat(9, axis=0)]
)
def test_an_outline_may_be_given_any_way(points, tmp_path):
    (tmp_path / "o.json").write_bytes(
        json.dumps(points.tolist(), indent=1).replace("\n", "\r\n").encode("utf-16")
    )
    outline = read_outline(tmp_path / "o.json")
    assert area(outline) > 0 and jaccard(outline, STAR) > 0.97


@pytest.mark.parametrize("paint", [1, 255, (0, 0, 128)])
def test_an_outline_may_be_a_mask(paint, tmp_path):
    cv2.imwrite(str(tmp_path / "o.png"), np.uint8(filled(STAR, (240, 320))[..., None] * paint))
    assert jaccard(read_outline(tmp_path / "o.png"), STAR) > 0.97


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[1, 2], [3, 4]]", "three"),
        ("[[0, 0], [5, 5], [9, 9]]", "no area"),
        ("[]", "three"),
        ("{}", "JSON list"),
    ],
)
def test_a_useless_outline_is_named(text, cause, tmp_path):
    (tmp_path / "o.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_outline(tmp_path / "o.json")


def test_distances_between_known_shapes():
    small, large = (ellipse_points([0, 0, radius, radius, 0], 400) for radius in (50, 53))
    assert distances(small, np.roll(large, 77, axis=0)[::-1]) == pytest.approx((9, 3, 0), abs=0.1)
    assert distances(STAR - (160, 120), small)[2] > 0.01
