"""The user's say in which things are reported."""

import pytest

from live.imaging.geometry import place
from tests.support.watching import FPS, LEFT, first_seen, ids, square, watch

LEFT_THIRD = [(0, 0), (1 / 3, 0), (1 / 3, 1), (0, 1)]


@pytest.fixture(scope="module")
def images():
    scene = square(LEFT)
    return [scene.frame(k / FPS) for k in range(6 * FPS)]


def test_a_walker_in_an_ignored_area_is_reported_on_leaving_it(images):
    [track] = first_seen(watch(images, ignore=[LEFT_THIRD])).tracks
    assert place(track.box)[0] == pytest.approx(640 / 3, abs=10)


def test_a_target_that_walks_into_an_ignored_area_is_still_followed(images):
    log = watch(images[::-1], ignore=[LEFT_THIRD])
    [track] = log[4 * FPS].tracks
    assert place(track.box)[0] < 640 / 4 and ids(log) == {1}


def test_it_is_where_a_target_stands_that_counts(images):
    knee = place(square(LEFT).box(LEFT, 3))[1] / 360 - 0.05
    above, below = ([(0, edge), (1, edge), (1, knee), (0, knee)] for edge in (0, 1))
    assert ids(watch(images[::-1][: 3 * FPS], ignore=[above])) == {1}
    assert not ids(watch(images[::-1][: 3 * FPS], ignore=[below]))


@pytest.mark.parametrize(("share", "expected"), [(0.8, {1}), (1.2, set())])
def test_the_least_size_is_of_the_longer_side(images, share, expected):
    assert ids(watch(images, min_size=share * square(LEFT).box(LEFT, 3)[3])) == expected


def test_the_least_time_delays_the_id_and_leaves_the_box_alone(images):
    usual, delayed = watch(images), watch(images, min_seconds=2)
    assert 1.4 < first_seen(delayed).pts - first_seen(usual).pts < 2
    assert delayed[-1].tracks[0].box == pytest.approx(usual[-1].tracks[0].box, abs=3)


def test_one_who_stops_before_the_least_time_is_not_learned_as_background(images):
    stopped = images[: 2 * FPS] + [images[2 * FPS]] * 12 * FPS
    assert watch(stopped, min_seconds=11)[-1].tracks
