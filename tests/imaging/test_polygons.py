import cv2
import numpy as np
import pytest

from live.errors import InputError
from live.imaging.polygons import check_line, check_polygon, contains, in_shares, parse_points


def drawn(text, size=(640, 360)):
    polygon = parse_points(text, "area")
    check_polygon(polygon, "area")
    return in_shares(polygon, size, "area")


@pytest.mark.parametrize(
    "text",
    ["0,0,320,0,320,180", "0,0,.5,0,.5,.5", "[[0, 0], [320, 0], [320, 180]]", "(0,0), (0.5,0), (0.5,0.5)"],
)
def test_pixels_and_shares_mean_the_same(text):
    assert drawn(text) == [(0, 0), (0.5, 0), (0.5, 0.5)]


def test_a_polygon_round_the_whole_frame_is_not_outside_it():
    assert contains(drawn("-50,-50,2000,-50,-50,2000"), (1, 1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not numbers"),
        ("porch", "not numbers"),
        ("1,2,3,4,5", "5 numbers"),
        ("1,2,30,40", "at least three points"),
        ("0,0,5,5,9,9", "no area"),
        ("0,0,nan,0,9,9", "must be numbers within"),
        ("0,0,.5,0,.5,1.05", "Shares of the frame go up to 1"),
        ("0,0,9,9,9,0,0,9", "crosses itself"),
        ("0,0,1,1,1,0,0,1", "crosses itself"),
        ("0,0,5,5,9,9,9,0,5,5,0,9", "crosses itself"),
        (",".join(["1,2"] * 101), "more than 100"),
        ("-9,-9,-5,-9,-5,-5", "wholly outside the frame"),
        ("700,0,800,0,800,90", "wholly outside the frame, which is 640x360"),
        ("600,500,800,300,800,500", "wholly outside the frame"),
    ],
)
def test_errors_name_their_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        drawn(text)


def test_a_polygon_may_repeat_its_first_point_or_have_one_on_a_side():
    assert contains(drawn("0,0,50,0,90,0,90,90,0,90,0,0"), (0.1, 0.1))


def test_a_line_keeps_its_direction_when_it_is_cut_to_the_frame():
    assert in_shares([(800, 180), (-100, 180)], (640, 360), "line") == [(1, 0.5), (0, 0.5)]
    with pytest.raises(InputError, match="no length"):
        check_line([(5, 5), (5, 5)], "line")
    with pytest.raises(InputError, match="wholly outside the frame, which is 640x360"):
        in_shares([(700, 0), (700, 99)], (640, 360), "line")


@pytest.mark.parametrize("seed", range(40))
def test_a_polygon_that_was_cut_to_the_frame_passes_again_and_covers_the_same(seed):
    """Otherwise a saved file would not open."""
    rng, size = np.random.default_rng(seed), np.array([640, 360])
    turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    star = size / 2 + rng.uniform(60, 600, (12, 1)) * np.column_stack([np.cos(turns), np.sin(turns)])
    cut = drawn(",".join(map(str, star.ravel())))
    check_polygon(cut, "area")
    assert in_shares(cut, (9, 9), "area") == cut
    for point in rng.uniform(0, 1, (30, 2)).tolist():
        assert contains(cut, point) == contains(list(map(tuple, star / size)), point)


@pytest.mark.parametrize("seed", range(10))
def test_a_point_is_inside_where_opencv_says_so(seed):
    rng = np.random.default_rng(seed)
    polygon = rng.uniform(-0.2, 1.2, (rng.integers(3, 9), 2)).astype(np.float32)
    for point in rng.uniform(0, 1, (50, 2)).tolist():
        assert contains(polygon.tolist(), point) == (cv2.pointPolygonTest(polygon, point, False) > 0)
