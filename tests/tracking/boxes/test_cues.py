"""The parts of `fused`, each against a plain version or a known answer."""

import numpy as np
import pytest

from live.imaging.geometry import centre, identity, warp_image
from live.imaging.picture import Picture
from live.imaging.sampling import COLOUR_BINS, peak, runner_up
from live.tracking.boxes.colour import UNSEEN, ColourModel, histograms
from live.tracking.boxes.correlation import CorrelationFilter, responses_at
from live.tracking.boxes.foreground import Foreground
from live.tracking.boxes.lighting import Light, Lighting
from live.tracking.boxes.memory import LookMemory
from live.tracking.boxes.scenery import Scenery
from live.tracking.boxes.size_filter import SizeCue
from live.tracking.boxes.spectra import CELLS, FINE, SIDE, fine_map
from live.tracking.boxes.tiny_cues import TinyCues, around
from tests.support.clips import backdrop, infrared, paste, texture


def response_map(correlation, window, taps):
    return fine_map(correlation.response(window, [(taps, 1.0)]), np.zeros((SIDE, SIDE), np.float32), 0.0)


def test_a_response_at_one_place_is_the_maps_value_there(frames, truth):
    middle, size = centre(truth[0]), truth[0, 2:]
    correlation, even = CorrelationFilter(size), np.full((CELLS, CELLS), 0.5, np.float32)
    first, later = (correlation.extract(Picture.from_bgr(frames[k]), middle, size, even) for k in (0, 2))
    taps = correlation.train(first, middle)
    response = response_map(correlation, later, taps)
    row, column = np.unravel_index(response.argmax(), response.shape)
    place = middle + (np.array([column, row]) + 0.5 - SIDE / 2) * later.cell / FINE
    assert responses_at(later, place, [taps]) == pytest.approx([response.max()], abs=1e-3)


def test_a_trained_filter_peaks_where_it_was_told_the_target_is(frames, truth):
    middle, size = centre(truth[0]), truth[0, 2:]
    correlation, even = CorrelationFilter(size), np.full((CELLS, CELLS), 0.5, np.float32)
    window = correlation.extract(Picture.from_bgr(frames[0]), middle, size, even)
    taps = correlation.train(window, middle + np.multiply(window.cell, (1.25, -0.75)))
    x, y, _ = peak(response_map(correlation, window, taps))
    assert (x / FINE - CELLS / 2, y / FINE - CELLS / 2) == pytest.approx((1.25, -0.75), abs=0.1)


def test_the_runner_up_matches_numpy():
    surface = np.random.default_rng(0).random((20, 30), np.float32)
    surface[6:13, 9:16] += 1
    rest = surface.copy()
    rest[6:13, 9:16] = 0
    assert runner_up(surface, 12.5, 9.5, 3) == rest.max()
    assert runner_up(surface, 12.5, 9.5, 2) > 1


def test_resemblance_matches_numpy():
    rng = np.random.default_rng(0)
    first, second, now = (rng.integers(low, low + 40, (30, 30)) for low in (0, 20, 10))
    weights = rng.random((30, 30))
    model = ColourModel(first, weights, 1 - weights)
    model.learn(second, weights, 1 - weights, 1.0)
    roots = [
        np.sqrt(np.bincount(one.ravel(), weights.ravel(), COLOUR_BINS) / weights.sum())
        for one in (now, second, first)
    ]
    assert model.resemblance(now, weights) == pytest.approx(
        (roots[0] @ roots[1], roots[0] @ roots[2]), abs=1e-4
    )


def test_change_picks_out_a_moving_patch_that_has_the_grounds_colours():
    def picture(x):
        image = backdrop()
        image[100:140, x - 20 : x + 20] = backdrop(seed=3)[:40, :40]
        return Picture.from_bgr(image)

    step = np.full(2, 40 / 12 / FINE)
    foreground = Foreground(picture(100), np.array([100.0, 120]), step, np.full(2, 12.0))
    for x in range(102, 130, 2):
        now = picture(x)
        foreground.advance(now, identity())
        samples = foreground.sample(now, np.array([x, 120.0]), step)
        foreground.learn(samples, np.full(2, SIDE / 2))
    (likeness, by_cell), middle = foreground.likeness(samples), slice(SIDE // 2 - 10, SIDE // 2 + 10)
    assert likeness[middle, middle].mean() > 0.7 > 0.3 > likeness[: SIDE // 4].mean()
    assert by_cell == pytest.approx(likeness.reshape(CELLS, FINE, CELLS, FINE).mean(axis=(1, 3)), abs=1e-6)


def test_samples_outside_the_frame_are_unseen_and_the_cameras_motion_is_no_change():
    image, camera = texture(320, 240), np.array([[1.0, 0, 8], [0, 1, -4]])
    middle, step = (20.0, 230.0), (2.0, 2.0)
    foreground = Foreground(Picture.from_bgr(image), middle, step, (12, 12))
    moved = Picture.from_bgr(np.roll(image, (-4, 8), axis=(0, 1)))
    foreground.advance(moved, camera)
    samples = foreground.sample(moved, middle, step)
    seen = np.zeros((SIDE, SIDE), bool)
    seen[:41, 26:] = True
    assert np.array_equal(samples.colours != UNSEEN, seen)
    assert np.array_equal(foreground.likeness(samples)[0] > 0, seen)
    assert not samples.changes[:37, 32:].any()


def test_histograms_count_weights_round_a_place_and_pass_over_what_is_unseen():
    rng = np.random.default_rng(0)
    bins, weights = rng.integers(UNSEEN, 5, (12, 14)), rng.random((6, 8))
    counts = np.bincount(bins[8:, :6].ravel() + 1, weights[:4, 2:].ravel())[1:]
    assert histograms(bins, weights, weights, 5, (2, 11))[0] == pytest.approx(counts / counts.sum())


def test_light_matches_numpy():
    picture = Picture.from_bgr(texture(320, 240, grain=20))
    luma, u, v = picture.levels[picture.levels.coarsest]
    assert Light.of(picture) == pytest.approx(
        (np.sort(luma, None)[luma.size // 2] + 10, u.std() + v.std() + 1)
    )


def test_a_sudden_change_of_light_is_noticed_until_it_is_undone_and_a_slow_one_is_not():
    day = texture(320, 240, grain=20)
    lighting, changes = Lighting(Picture.from_bgr(day)), []
    for image in (
        day,
        *[infrared(day)] * 20,
        day,
        *(np.uint8(day * dim) for dim in np.geomspace(1, 0.3, 60)),
    ):
        lighting.advance(Picture.from_bgr(image))
        changes.append(lighting.changed)
    assert changes == [False] + [True] * 20 + [False] * 61


def test_a_board_over_part_of_the_picture_is_no_change_of_light():
    day = texture(320, 240, grain=20, low=20, high=90)
    covered, lighting = day.copy(), Lighting(Picture.from_bgr(day))
    covered[:, :80] = 255
    lighting.advance(Picture.from_bgr(covered))
    assert not lighting.changed


def test_the_backward_check_tells_the_target_from_what_stood_beside_it():
    size, post = np.array([40.0, 48]), np.array([190.0, 100, 40, 48])

    def picture(x):
        return Picture.from_bgr(paste(paste(backdrop(), (x - 20, 100, *size)), post, 7, (60, 170, 60)))

    scenery = Scenery(picture(30), np.array([30.0, 124]), size)
    scenery.offer(picture(150), np.array([150.0, 124]), size, False, 1.0)
    assert scenery.advantage(picture(160), centre(post)) < 0.1  # it has not been seen beside the target
    scenery.offer(picture(150), np.array([150.0, 124]), size, True, 0.1)
    assert scenery.advantage(picture(160), centre(post)) > 0.5
    assert scenery.advantage(picture(160), np.array([160.0, 124])) < 0


def test_a_look_is_kept_only_if_trust_outlasts_it_and_the_first_always_stays():
    memory = LookMemory("first")
    for look, trusted in [("before a slip", True), ("slip", False), ("good", True), ("newest", True)]:
        memory.offer(look, trusted, 0.6)
    assert memory.looks == ["first", "good"]
    for look in range(20):
        memory.offer(look, True, 0.6)
    assert memory.looks == ["first", 15, 16, 17, 18]


def test_the_size_cue_reads_a_stretch_and_is_not_misled_by_learning_it():
    image, middle, size = texture(320, 240, grain=12), (160.0, 120.0), (60.0, 60.0)
    cue, changes = SizeCue(Picture.from_bgr(image), middle, size), np.linspace(-0.15, 0.15, 61)
    scale, aspect = 0.06, -0.04
    width, height = np.exp([scale + aspect, scale - aspect])
    warp = np.array([[width, 0, 160 * (1 - width)], [0, height, 120 * (1 - height)]])
    stretched = Picture.from_bgr(warp_image(image, warp, (320, 240)))
    for _ in range(30):
        score = cue.measure(stretched, middle, size)
        cue.learn(scale, aspect)
    found = changes[score(changes, 0 * changes).argmax()], changes[score(0 * changes, changes).argmax()]
    assert found == pytest.approx((scale, aspect), abs=0.015)


@pytest.mark.parametrize("point", [(40.3, 37.8), (2.0, 78.5)])
def test_tinys_cues_round_a_point_are_those_of_the_whole_patch(point):
    rng, point = np.random.default_rng(0), np.array(point)
    shape, look = np.ones((7, 4), np.float32), rng.random((7, 4), np.float32)
    view, ground = rng.random((2, 80, 80), np.float32) + np.float32([[[0]], [[9]]])
    near, everywhere = around(point, point, 6), around((0, 0), (80, 80), 6)
    part, whole = (TinyCues(view, ground, 1.0, shape, [look], [look - 9], one) for one in (near, everywhere))
    assert whole.within(near).min() > 0
    assert np.allclose(part.within(near), whole.within(near), atol=0.2)
    assert np.allclose(part.each_at(point), whole.each_at(point), atol=0.2)
