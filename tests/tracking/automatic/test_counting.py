"""Everyday cases that fool a counter: each gives the events that someone watching would count."""

from collections import Counter

import numpy as np
import pytest

from live.bus.internal import internal
from live.events.detector import EventDetector
from live.imaging.geometry import identity, overlap
from live.imaging.regions import Regions
from tests.support import yard
from tests.support.watching import analysed, ids, watch

GATE_AND_BAY = Regions({"bay": yard.BAY}, {"gate": yard.GATE})


def counted(frames, regions=GATE_AND_BAY, fps=yard.FPS):
    detector = EventDetector(linger=600)
    return Counter(
        event.kind for tracks in watch(frames, fps=fps) for event in detector.update(tracks, regions).events
    )


@pytest.mark.parametrize("seed", [0, 3])
def test_a_car_that_stood_there_from_the_first_frame_drives_off_as_one(seed):
    events = counted(yard.parked(seed))
    assert (events["appear"], events["cross"], events["enter"]) == (1, 1, 1)


def test_cars_that_stop_and_go_nose_to_tail_are_counted_one_by_one():
    assert counted(yard.queue(4, 6), fps=6)["cross"] == 4


def test_a_van_whose_middle_is_painted_like_the_ground_is_still_one():
    rng = np.random.default_rng(0)
    ground = yard.ground(rng, contrast=3)

    def frame(index):
        image, left = ground.copy(), max(8 * index - 200, 0)
        van = np.full((40, 110, 3), ground.mean(axis=(0, 1)) + 7)
        van[:, :45] = van[:, 65:] = yard.PAINTS[0]
        shown = van[:, max(200 - 8 * index, 0) :]
        image[160:200, left : left + shown.shape[1]] = shown
        return yard.filmed(image, rng, 1)

    assert counted(map(frame, range(65)))["cross"] == 1


@pytest.mark.parametrize("seed", [0, 2])
def test_a_shadow_that_falls_toward_the_camera_enters_no_zone(seed):
    events = counted(yard.shadowed(seed), Regions({"lawn": yard.LAWN}, {"gate": yard.GATE}))
    assert (events["cross"], events["enter"]) == (1, 0)


def test_grey_trousers_are_not_taken_for_a_shadow():
    log = watch(yard.visit(0, stay=0, trousers=(75, 78, 80)), fps=yard.FPS)
    assert all(
        sum(track.box[1::2]) == pytest.approx(205, abs=4) for one in log[35:55] for track in one.tracks
    )
    assert log[40].tracks


@pytest.mark.parametrize("seed", [0, 1])
def test_a_faint_figure_that_creeps_up_is_one_target_within_seconds(seed):
    detector, kerb = EventDetector(linger=600), Regions(line={"kerb": yard.KERB})
    log = watch(yard.creeping(seed, 6), fps=6)
    events = [(event.kind, one.pts) for one in log for event in detector.update(one, kerb).events]
    assert [kind for kind, _ in events] == ["appear", "cross"] and events[0][1] < 3 + 5


def test_a_faint_patch_that_comes_and_stays_is_no_target():
    rng = np.random.default_rng(0)
    ground = yard.ground(rng, 60, 3)
    yard.person(marked := ground.copy(), 200, 180, 70, 70, 70, skin=70)
    fading = (ground + np.clip(index / 10 - 2, 0, 1) * (marked - ground) for index in range(100))
    assert not ids(watch((yard.filmed(image, rng) for image in fading), fps=10))


@pytest.mark.parametrize("seed", [0, 7, 9])
def test_a_swinging_exposure_makes_no_faint_or_moving_thing(seed):
    assert not ids(watch(yard.overexposed(seed), fps=yard.FPS))


def test_someone_who_leans_in_clothes_like_the_wall_does_not_become_two():
    rng = np.random.default_rng(0)
    ground = yard.ground(rng)

    def frame(index):
        image, left = ground.copy(), 4 * index - 40
        if index >= 12:
            image[100:200, left : left + 58] = yard.PAINTS[0]
        if 45 <= index < 48:
            for rows, columns in ((100, 126), (0, 34)), ((174, 200), (24, 58)), ((126, 160), (25, 33)):
                hidden = np.s_[rows[0] : rows[1], left + columns[0] : left + columns[1]]
                image[hidden] = ground[hidden]
        return yard.filmed(image, rng)

    assert ids(watch(map(frame, range(55)), fps=10)) == {1}


@pytest.mark.parametrize("fault", yard.FAULTS)
def test_someone_in_a_zone_stays_in_it_through_damaged_frames(fault):
    detector, kinds, boxes = EventDetector(linger=600), [], {}
    frames = yard.glitched(yard.visit(1, 6, stay=4), fault, 4.5, 2.5, 6)
    for frame, motion, tracks in analysed(frames, fps=6):
        kinds += [event.kind for event in detector.update(tracks, GATE_AND_BAY).events]
        boxes[frame.frame] = [(track.state, track.box) for track in tracks.tracks]
        assert np.allclose(motion.camera_pose, identity(), atol=0.5)
        assert internal(motion).is_obscured == (4.5 <= frame.pts < 7)
    assert kinds == ["appear", "enter", "leave", "cross"]
    [(before, was)], [(during, _)], [(after, box)] = (boxes[6 * seconds] for seconds in (4, 6, 7))
    assert (before, during, after) == ("tracking", "occluded", "tracking") and overlap(was, box) > 0.7


def test_someone_who_walks_on_through_grey_frames_keeps_their_id_and_is_counted():
    events = counted(yard.glitched(yard.visit(0, stay=0), "grey", 4.6, 1.5))
    assert (events["appear"], events["cross"]) == (1, 1)


def test_someone_else_does_not_get_the_id_of_one_who_left_during_a_break():
    first = list(yard.visit(0, stay=4))
    second = list(yard.visit(0, stay=4, coat=yard.PAINTS[2], trousers=yard.PAINTS[5]))
    log = watch(yard.glitched(first[:50] + second[50:], "grey", 4.5, 1), fps=yard.FPS)
    states = [track.state for one in log[45:] for track in one.tracks if track.id == 1]
    assert set(states[:-1]) == {"occluded"} and states[-1] == "lost" and ids(log) == {1, 2}


@pytest.mark.parametrize("seed", [0, 2])
def test_a_walker_is_found_though_the_camera_stamps_its_frames_in_pairs(seed):
    times = [index // 2 / 5 + index % 2 / 1000 for index in range(80)]
    assert ids(watch(yard.visit(seed, stay=1), times=times)) == {1}
