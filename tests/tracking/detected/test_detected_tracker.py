"""Targets from a detector whose every box is scripted."""

import numpy as np
import pytest

from live.bus.messages import Detection, Detections
from live.events.detector import EventDetector
from live.imaging.geometry import overlap
from live.imaging.regions import Regions
from live.runtime.node.compiling import load_cached
from live.tracking.automatic.rectangles import clipped, shared_area
from live.tracking.targets.warmup import warm_up_detected
from tests.support import clips, networks
from tests.support.watching import detected, id_on, ids

SIZE = (320, 240)
GROUND = clips.backdrop(640, 240) // 2 + 60


def film(script, count, pan=0):
    """`script` gives a frame's things, furthest first, each as a box, a label and a seed for its look."""
    for k in range(count):
        image = GROUND[:, pan * k :][:, : SIZE[0]]
        for box, label, seed in script(k):
            image = networks.draw(image, box, label, seed)
        yield np.ascontiguousarray(image)


def seeing(script, every=3, score=lambda k: 0.9, named=lambda k, label: label):
    """It misses what is mostly hidden, and gives only the part that is in the frame."""

    def look(_, motion, __):
        things, found = script(k := motion.frame), []
        for index, (box, label, _) in enumerate(things):
            hidden = sum(shared_area(box, nearer) for nearer, _, _ in things[index + 1 :])
            if shared_area(box, (0, 0, *SIZE)) - hidden > box[2] * box[3] / 2 and score(k):
                found.append(Detection(clipped(box, SIZE), named(k, label), score(k)))
        return Detections(detections=found).about(motion) if k % every == 0 else None

    return look


def follow(script, count, wanted=(), late=0, pan=0, rules=(), **looking):
    return detected(film(script, count, pan), seeing(script, **looking), wanted, late, **dict(rules))


def walker(k):
    return [((20 + 4 * k, 80, 30, 70), "person", 1)]


def swerver(k):
    return [((140 + 70 * np.sin(k / 7), 80 + 25 * np.cos(k / 5), 30, 70), "person", 1)]


@pytest.mark.parametrize(("every", "late"), [(15, 0), (3, 8), (10, 10)])
def test_the_motion_between_looks_is_measured_and_a_late_box_is_carried_to_the_present(every, late):
    log = follow(swerver, 60, every=every, late=late)
    assert ids(log) == {1} and not log[late].tracks
    assert min(overlap(one.tracks[0].box, swerver(one.frame)[0][0]) for one in log[late + 1 :]) > 0.6


def test_two_that_touch_are_two_targets_and_keep_their_ids_past_a_third():
    def script(k):
        pair = [((40 + 3 * k + 28 * n, 70, 28, 70), "person", n) for n in (0, 1)]
        return [*pair, ((260 - 4 * k, 72, 36, 90), "person", 5)]

    log = follow(script, 55)
    before, after = ([id_on(log[k], box) for box, _, _ in script(k)] for k in (2, 54))
    assert before == after and ids(log) == {1, 2, 3}
    assert any(track.state == "occluded" for message in log for track in message.tracks)


def test_a_box_corrects_the_size():
    def script(k):
        return [((100, 60, 20 + k, 40 + 2 * k), "person", 1)]

    log = follow(script, 45)
    assert ids(log) == {1} and overlap(log[-1].tracks[0].box, script(44)[0][0]) > 0.8


def test_a_weak_box_starts_nothing_but_keeps_a_target():
    assert not ids(follow(walker, 45, score=lambda k: 0.12))
    assert follow(walker, 66, score=lambda k: 0.9 if k < 9 else 0.2)[-1].tracks[0].id == 1


def test_a_middling_box_starts_a_target_only_on_what_moves():
    assert ids(follow(walker, 30, score=lambda k: 0.5)) == {1}
    assert not ids(follow(lambda k: walker(20), 60, score=lambda k: 0.5))


def test_a_target_ends_when_it_has_gone_and_is_listed_as_lost_once():
    for script in (lambda k: walker(k) * (k < 20), lambda k: [((200 + 6 * k, 80, 30, 70), "person", 1)]):
        log = follow(script, 45)
        states = [track.state for message in log for track in message.tracks]
        assert states.count("lost") == 1 and states[-1] == "lost" and 15 < len(states) < 40


def test_a_target_ends_even_if_no_more_looks_come():
    log = follow(lambda k: walker(k) * (k < 20), 90, every=1000)
    assert log[19].tracks[0].state == "tracking" and not log[-1].tracks


def test_a_label_is_by_vote_and_a_cat_that_once_seems_a_person_is_no_target():
    def cat(k):
        return [((20 + 4 * k, 150, 40, 30), "cat", 1)]

    assert not ids(follow(cat, 45, ["person"], named=lambda k, label: "person" if k == 18 else label))
    log = follow(walker, 45, ["person", "cat"], named=lambda k, label: "cat" if k in (0, 21) else label)
    assert ids(log) == {1} and {one.tracks[0].label for one in log[8:]} == {"person"}
    log = follow(cat, 45, ["person"], named=lambda k, label: "person" if k == 0 else label)
    assert log[2].tracks and not log[-1].tracks


def test_it_works_under_a_panning_camera():
    def script(k):
        return [((250 - 3 * k, 60, 30, 70), "person", 1), ((60 + 2 * k, 150, 50, 30), "car", 2)]

    log = follow(script, 60, pan=3, every=10)
    assert ids(log) == {1, 2} and {id_on(log[-1], box) for box, _, _ in script(59)} == {1, 2}


@pytest.mark.parametrize("seen_passing", [True, False])
def test_a_parked_car_keeps_its_id_and_place_however_it_is_passed_until_it_drives_off(seen_passing):
    def script(k):
        parked = (130 + 5 * max(k - 230, 0), 100, 56, 34)
        turn, step = divmod(k - 45, 60)
        x = min(8 * step, 220) - 100 + 8 * max(step - 42, 0)  # it stops in front of the car for a second
        return [(parked, "car", 1)] + [((x + 6 * max(step - 50, 0), 92, 90, 50), "car", 2)] * (0 <= turn < 3)

    def detector(picture, motion, tracks):
        look = seeing(script)(picture, motion, tracks)
        if look and not seen_passing:
            look.detections = [one for one in look.detections if one.box[3] < 40]
        return look

    log = detected(film(script, 250), detector)
    events, regions = EventDetector(1e6), Regions({"bay": [(0.3, 0.3), (0.6, 0.3), (0.6, 0.7), (0.3, 0.7)]})
    own = [(one.frame, e.kind) for one in log for e in events.update(one, regions).events if e.id == 1]
    assert [kind for _, kind in own] == ["appear", "enter", "leave"] and own[-1][0] > 230
    assert all(overlap(one.tracks[0].box, script(0)[0][0]) > 0.85 for one in log[1:230])
    assert id_on(log[-1], script(249)[0][0]) == 1


def test_a_parked_thing_outlasts_a_detector_that_misses_it_but_not_its_own_absence():
    def script(k):
        return [((130, 100, 56, 34), "car", 1)] * (k < 150)

    log = follow(script, 250, score=lambda k: 0.9 * (k < 45))
    assert log[149].tracks[0].state == "tracking" and not log[-1].tracks


def test_the_users_rules_apply():
    for rules in ({"min_size": 80}, {"min_seconds": 5}, {"ignore": [[(0, 0), (1, 0), (1, 0.9), (0, 0.9)]]}):
        assert not ids(follow(walker, 15, rules=rules))


def test_odd_boxes_do_no_harm_and_compile_nothing():
    rng = np.random.default_rng(0)

    def detector(_, motion, __):
        boxes = [[*rng.integers(-60, 380, 2), *rng.choice([0, 0.2, 3, 40, 900], 2)] for _ in range(12)]
        return Detections(detections=[Detection(box, None, rng.choice([0, 0.3, 1])) for box in boxes]).about(
            motion
        )

    def run():
        log.extend(detected(film(walker, 45), detector, late=2))

    log = []
    warm_up_detected()
    assert load_cached(run)
    boxes = np.array([track.box for message in log for track in message.tracks])
    assert (boxes[:, :2] >= 0).all() and (boxes[:, 2:] > 0).all()
    assert (boxes[:, :2] + boxes[:, 2:] <= np.add(SIZE, 0.02)).all()


def test_a_box_grows_as_a_thing_comes_in_and_one_who_stops_partly_out_keeps_an_id():
    def script(k):
        return [((-46 + 5 * k, 100, 90, 40), "car", 1), ((min(280 + k, 300), 20, 30, 60), "person", 2)]

    log = follow(script, 75, every=4)
    assert all(
        overlap(clipped(script(k)[0][0], SIZE), [one.box for one in log[k].tracks]).max() > 0.8
        for k in range(5, 30)
    )
    assert len({track.id for message in log for track in message.tracks if track.label == "person"}) == 1


def test_a_box_that_only_changes_its_extent_has_not_moved():
    def detector(_, motion, __):
        box = (100, 60, 30, 70 if motion.frame else 120)
        return (
            Detections(detections=[Detection(box, "person", 0.55)]).about(motion)
            if motion.frame % 3 == 0
            else None
        )

    assert not ids(detected(film(lambda k: [], 30), detector))
