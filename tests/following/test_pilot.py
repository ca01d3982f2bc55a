"""The pilot, on pretend cameras."""

import copy
import functools

import msgspec
import numpy as np
import pytest

from live.bus.internal import internal
from live.bus.messages import Track, Tracks
from live.following.axis import STOP
from live.following.pilot import LOST, UNSEEN, Bearings
from live.following.quarry import Quarry
from tests.support.flying import SPEED, Flight, route, shares, to_and_fro
from tests.support.turret import TURRETS, Lens, Turret


@functools.cache
def _learned():
    flight = Flight(Turret(), 0.2)
    flight.learn()
    return flight.pilot.bearings.across_and_down


def trained(delay=0.2, eyes="exact", **turret):
    flight = Flight(Turret(**turret), delay, eyes, bearings=Bearings(_learned()))
    flight.fly(3)
    return flight


def check_following(flight, way=1):
    path = to_and_fro(way)
    in_view, in_middle = shares(flight.fly(24, path)[flight.fps :])
    assert in_view == 1 and in_middle >= 0.9
    flight.fly(5, lambda _: path(99))
    commands = len(flight.turret.commands)
    assert shares(flight.fly(8, lambda _: path(99))) == (1, 1) and len(flight.turret.commands) == commands


def check_way_home(flight):
    waiting = flight.fly(9.5)
    assert np.abs(waiting[-1].view - waiting[2 * flight.fps].view).max() < 0.01
    last = flight.fly(40, until=lambda: not flight.pilot.is_away)[-1]
    assert not last.is_away and np.abs(last.view).max() < 0.02


@pytest.mark.parametrize(("name", "delay"), [*zip(TURRETS, (0.6, 0.2, 0.4, 0.6, 0.4, 0.2, 0.4, 0.6))])
def test_it_learns_any_motors_follows_rests_and_goes_home(name, delay):
    flight = Flight(Turret(**TURRETS[name]), delay)
    assert flight.learn() < 20
    for axis in flight.pilot.bearings.across_and_down:
        assert (
            abs(axis.delay - delay - flight.turret.reaction) < 0.1
            and axis.commands[0] > flight.turret.dead_band
        )
    check_following(flight, way=(-1) ** len(name))
    check_way_home(flight)


def test_whatever_moves_keeps_its_id_and_the_turning_raises_no_other():
    flight = trained(0.4, "automatic")
    check_following(flight)
    assert [track.id for track in flight.tracks.tracks] == [1]
    check_way_home(flight)
    flight.fly(1)
    assert not flight.tracks.tracks and flight.eyes.targets.next_id == 2


@pytest.mark.parametrize(
    "change",
    [{"delay": 0.6}, {"signs": (-1, 1)}, {"top_speed": (3, 2.2), "acceleration": 7.5}],
    ids=["later", "remounted", "zoomed"],
)
def test_it_adapts_to_a_camera_that_has_changed_since(change):
    flight = trained(**change)
    flight.fly(8, route((1, 0, 0), (2, SPEED, 0.1), (2, -SPEED, -0.1), (3, 0, 0)))
    flight.fly(40, lambda _: (0, 0), until=lambda: np.abs(flight.turret.position).max() < 0.1)
    flight.fly(8, route((2, 0, 0.15), (2, 0, -0.15), (4, 0, 0)))
    flight.fly(40, lambda _: (0, 0), until=lambda: np.abs(flight.turret.position).max() < 0.1)
    check_following(flight)


def away(flight):
    flight.fly(10, route((1, 0, 0), (7, SPEED, 0), (2, 0, 0)))
    return flight


@pytest.mark.parametrize("error", [0, 0.9])
def test_the_next_run_finds_the_way_home_even_from_a_wrong_place(error):
    first = away(trained())
    bearings = msgspec.json.decode(msgspec.json.encode(first.pilot.bearings), type=Bearings)
    bearings.away_at = bearings.away_at[0] - error, 0
    second = Flight(first.turret, 0.2, bearings=bearings)
    assert np.abs(second.fly(40, until=lambda: not second.pilot.is_away)[-1].view).max() < 0.02


def test_a_camera_that_was_aimed_anew_between_runs_stays_so():
    first = away(trained())
    first.turret.position[:] = -2, 0
    second = Flight(first.turret, 0.2, bearings=copy.copy(first.pilot.bearings))
    last = second.fly(90, until=lambda: not second.pilot.is_away)[-1]
    assert not last.is_away and np.abs(last.view - (-2, 0)).max() < 0.05


@pytest.mark.parametrize("has_turned", [True, False])
def test_after_a_break_in_the_video_it_tells_a_turn_from_a_change_of_scene(has_turned):
    flight = trained()
    flight.turret.position[0], flight.lens = (1.0, flight.lens) if has_turned else (0.0, Lens(seed=1))
    flight.eyes.interrupt()
    moments = flight.fly(60)
    assert any(one.is_away for one in moments) and not any(one.is_away for one in moments[-200:])
    assert np.abs(moments[-1].view).max() < 0.02 and not flight.pilot.fault


def test_motors_that_are_out_of_reach_for_a_while_do_not_strand_it():
    flight = away(trained())
    flight.fly(10.7)
    flight.motors.is_ready = False
    assert flight.fly(40)[-1].view[0] > 0.8
    flight.motors.is_ready = True
    assert np.abs(flight.fly(15)[-1].view).max() < 0.02


def test_nor_is_half_a_trial_kept():
    flight = Flight(Turret(), 0.2)
    flight.fly(7)
    flight.motors.is_ready = False
    flight.fly(12)
    assert flight.pilot.bearings.across_and_down is None and flight.pilot.fault == UNSEEN


def test_it_is_not_home_until_it_sees_so():
    flight = away(trained())
    flight.light = np.zeros_like
    assert flight.fly(50)[-1].is_away and flight.pilot.fault == LOST
    flight.light = lambda image: image // 3
    assert not flight.fly(25)[-1].is_away and not flight.pilot.fault


def test_dead_motors_are_a_fault_and_are_left_alone():
    flight = Flight(Turret(dead_band=0.9999, top_speed=(0, 0)), 0.2)
    assert not flight.fly(20)[-1].is_away and flight.pilot.fault == UNSEEN
    commands = len(flight.turret.commands)
    flight.fly(10, lambda _: (0.4, 0))
    assert len(flight.turret.commands) == commands and flight.turret.commands[-1][1] == STOP


def test_a_parked_thing_is_left_after_a_minute_until_it_moves():
    flight = trained()
    moments = flight.fly(90, lambda _: (0.3, 0))
    assert moments[55 * flight.fps].is_away and not any(one.is_away for one in moments[-100:])
    assert flight.fly(3, route((3, -SPEED, 0), start=(0.3, 0)))[-1].is_away


def seen(places, given=()):
    tracks = [
        Track(id=id, state="tracking", box=[x, 45, 10, 10], confidence=1, velocity=[0, 0])
        for id, x in places.items()
    ]
    internal(message := Tracks(tracks=tracks, size=[100, 100])).given = list(given)
    return message


def test_the_users_newest_target_goes_before_the_first_automatic_one():
    quarry, chosen = Quarry(), []
    for ids, given in (([3, 2], []), ([2, 3, 4], [4]), ([2, 4, 5], [4, 5]), ([2, 3], []), ([1, 2], [])):
        quarry.see(seen(dict.fromkeys(ids, 45), given), np.zeros(2), 0)
        chosen.append(quarry.id)
    assert chosen == [2, 4, 5, 2, 2]


@pytest.mark.parametrize(("walks", "is_kept"), [(True, True), (False, False)])
def test_foreground_that_never_moves_is_soon_left(walks, is_kept):
    quarry = Quarry()
    for second in range(20):
        quarry.see(seen({1: 20 + 20 * min(second, walks)}), np.zeros(2), second)
    assert (quarry.id == 1) == is_kept


def test_something_on_the_lens_is_not_chased_for_ever():
    quarry = Quarry()
    for step in range(10):
        quarry.see(seen({1: 85}), np.array([step / 10, 0]), step / 10)
    assert quarry.id is None
