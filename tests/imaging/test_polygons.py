import cv2
import numpy as np
import pytest

from live.errors import InputError
from live.imaging.regions import check_polygon, contains, in_shares, parse_polygon


def drawn(text, size=(640, 360)):
    polygon = parse_polygon(text, "area")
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
        ("-9,-9,-5,-9,-5,-5", "wholly outside the frame"),
        ("700,0,800,0,800,90", "wholly outside the frame, which is 640x360"),
        ("600,500,800,300,800,500", "wholly outside the frame"),
    ],
)
def test_errors_name_their_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        drawn(text)


@pytest.mark.parametrize("seed", range(10))
def test_a_point_is_inside_where_opencv_says_so(seed):
    rng = np.random.default_rng(seed)
    polygon = rng.uniform(-0.2, 1.2, (rng.integers(3, 9), 2)).astype(np.float32)
    for point in rng.uniform(0, 1, (50, 2)).tolist():
        assert contains(polygon.tolist(), point) == (cv2.pointPolygonTest(polygon, point, False) > 0)
