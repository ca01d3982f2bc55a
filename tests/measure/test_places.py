"""Who gets a place on the ground, and a speed."""

import numpy as np
import pytest

from live.bus.internal import internal
from live.bus.messages import Track, Tracks
from live.imaging.geometry import bounds, identity, place
from live.measure.calibration import Calibration
from live.measure.camera import Camera
from live.measure.heights import Heights
from tests.support.references import CAMERA, ends


def solid(camera, middle, breadth=0.4, depth=0.0, height=1.75):
    footprint = np.add(middle, np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (breadth / 2, depth / 2))
    return bounds(ends(footprint, height, camera).reshape(-1, 2))


def walking(pts):
    return solid(CAMERA, (1.2 * pts - 2, 20))


def measured(
    box_at,
    frames=30,
    camera=CAMERA,
    state=lambda pts: "tracking",
    others=(),
    blob_at=None,
    doubt=0,
    are_detected=False,
):
    """Each frame's place, or None, for a target whose box is a function of time; and its last heights."""
    heights, found = Heights(Calibration(camera, np.diag([0, 0, 0, doubt**2]))), []
    for pts in np.arange(frames) / 10:
        velocity = (place(box_at(pts + 1e-3)) - place(box_at(pts))) * 1e3
        boxes = [(state(pts), box_at(pts)), *(("tracking", box) for box in others)]
        tracks = [
            Track(id=id, state=its_state, box=list(box), confidence=1, velocity=list(velocity))
            for id, (its_state, box) in enumerate(boxes, 1)
        ]
        foreground = blob_at and np.zeros(camera.size[::-1], np.uint8)
        if blob_at:
            x, y, width, height = blob_at(pts).round().astype(int)
            foreground[y : y + height, x : x + width] = 50
        message = Tracks(tracks=tracks, pts=pts, size=list(camera.size))
        internal(message).are_detected = are_detected
        tall, places = heights.update(message, foreground, identity())
        found.append(next((one for one in places if one.id == 1), None))
    return found, tall


def unplaced(*arguments, **keywords):
    return [frame for frame, one in enumerate(measured(*arguments, **keywords)[0]) if one is None]


def test_a_speed_is_nil_until_it_is_known_and_0_only_for_what_stands():
    speeds = [one.speed for one in measured(walking)[0]]
    assert speeds[:4] == [None] * 4 and speeds[4:] == pytest.approx([1.2] * 26, rel=0.03)
    assert measured(lambda _: walking(0))[0][-1].speed == 0


@pytest.mark.parametrize("share", [0.4, 1.25], ids=["a fragment", "with a neighbour's feet"])
def test_a_box_whose_lower_edge_leaps_is_not_placed_and_leaves_the_speed_alone(share):
    frames = range(10, 20 if share < 1 else 13)

    def broken(pts):
        return walking(pts) * (1, 1, 1, share if int(pts * 10 + 0.1) in frames else 1)

    found, _ = measured(broken)
    assert [frame for frame, one in enumerate(found) if one is None] == list(frames)
    assert [one.speed for one in found[4:] if one] == pytest.approx([1.2] * (26 - len(frames)), rel=0.03)


def test_someone_who_sits_down_keeps_a_place():
    assert not unplaced(lambda pts: solid(CAMERA, (0, 15), height=1.75 if pts < 1 else 1.1))


def test_a_target_that_has_really_moved_is_placed_again():
    assert unplaced(lambda pts: walking(pts + 2 * (pts > 0.95))) == [10, 11, 12, 13]


def test_a_fast_vehicle_is_placed_in_every_frame():
    found, _ = measured(lambda pts: solid(CAMERA, (0, 60 - 25 * pts), 1.8, 4, 1.5), frames=18)
    assert all(found) and found[-1].speed == pytest.approx(25, rel=0.03)


def test_a_vehicle_whose_box_was_too_large_is_soon_placed_again():
    def car(pts):
        return solid(CAMERA, (0, 15 + 5 * pts), 1.8, 4, 1.5) * (1, 1, 1, 1.5 if pts < 0.95 else 1)

    assert 0 < len(unplaced(car)) < 5


def test_a_guess_is_not_placed():
    assert unplaced(walking, state=lambda pts: "occluded" if 0.95 < pts < 1.25 else "tracking") == [
        10,
        11,
        12,
    ]


@pytest.mark.parametrize(
    ("box", "is_placed"),
    [
        ((0, 300, 20, 90), False),
        ((940, 300, 20, 90), False),
        ((400, 450, 30, 90), False),
        ((400, 0, 20, 90), True),
    ],
)
def test_a_foot_that_the_pictures_edge_cuts_off_is_not_placed(box, is_placed):
    assert unplaced(lambda _: np.array(box, float), frames=1) == [0] * (not is_placed)


@pytest.mark.parametrize(("ahead", "hidden"), [(17, True), (23, False)])
def test_a_foot_behind_a_vehicle_is_not_placed(ahead, hidden):
    car = solid(CAMERA, (-2, ahead), 4.5, 1.8, 1.5)
    assert unplaced(walking, frames=1, others=[car]) == [0] * hidden


def test_with_a_detector_the_foreground_of_the_next_lane_does_not_set_a_vehicles_speed():
    def car(pts):
        return solid(CAMERA, (pts - 2, 15), 4, 1.8, 1.5)

    def with_the_next_lane(pts):
        return car(pts) * (1, 1, 1, 1 + 0.3 * (pts % 1))

    speeds = [one.speed for one in measured(car, blob_at=with_the_next_lane, are_detected=True)[0][4:]]
    assert speeds == pytest.approx([1] * 26, rel=0.03)


@pytest.mark.parametrize(("height", "breadth"), [(0, 1.5), (1.75, 0.4)], ids=["flat", "tall"])
def test_from_straight_above_a_target_is_where_it_stands(height, breadth):
    camera = Camera((960, 540), 400, 90, 0, 6)
    found, _ = measured(lambda pts: solid(camera, (2 * pts - 4, 1), breadth, 0.4, height), 40, camera)
    for frame, one in list(enumerate(found))[8:]:
        assert one.position == pytest.approx((frame / 5 - 4, 1), abs=0.15)
        assert one.speed == pytest.approx(2, rel=0.07)


@pytest.mark.parametrize(("doubt", "has_height"), [(0.1, True), (2, False)])
def test_a_calibration_that_leaves_the_cameras_height_open_gives_places_but_no_heights(doubt, has_height):
    found, heights = measured(walking, blob_at=walking, doubt=doubt)
    assert all(found) and bool(heights) == has_height
