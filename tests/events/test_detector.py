"""Zones and lines, on tracks that are made up."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from live.bus.internal import internal
from live.bus.messages import Track, Tracks
from live.bus.protocol import Aim
from live.events.bursts import assign_clip, notable
from live.events.detector import EventDetector
from live.events.memory import Burst, Memory
from live.imaging.regions import Regions

SIZE = [1000, 1000]
DOOR = Regions(line={"door": [(0.5, 0.2), (0.5, 0.8)]})
PORCH = Regions(zone={"porch": [(0.5, 0.2), (0.9, 0.2), (0.9, 0.8), (0.5, 0.8)]})


def at(x, y=500, state="tracking", id=1, height=100):
    box = [x - height / 6, y - height, height / 3, height]
    return Track(id=id, state=state, box=box, confidence=1, velocity=[0, 0])


def walk(start, end, **fields):
    return [at(x, **fields) for x in np.linspace(start, end, 20)]


class Watch:
    """Ten frames a second."""

    aim = Aim()

    def __init__(self, regions, linger=30):
        self.regions, self.detector, self.events, self.frame = regions, EventDetector(linger), [], 0

    def see(self, steps, size=SIZE, **internals):
        """Each step is a track, or a list of them. Gives what happened at the regions."""
        before = len(self.events)
        for step in steps:
            listed = step if isinstance(step, list) else [step]
            tracks = Tracks(tracks=listed, frame=self.frame, pts=self.frame / 10, size=size)
            for name, value in internals.items():
                setattr(internal(tracks), name, value)
            self.last, self.frame = self.detector.update(tracks, self.regions, self.aim), self.frame + 1
            self.events += self.last.events
        return [event.direction or event.kind for event in self.events[before:] if event.name]


@pytest.mark.parametrize(
    ("ends", "start", "end"),
    [
        ([(0.5, 0), (0.5, 1)], (700, 500), (300, 500)),
        ([(0, 0.5), (1, 0.5)], (500, 300), (500, 700)),
        ([(1, 0.5), (0, 0.5)], (500, 700), (500, 300)),
    ],
)
def test_in_is_to_the_right_of_the_way(ends, start, end):
    watch, path = Watch(Regions(line={"door": ends})), [at(*point) for point in np.linspace(start, end, 20)]
    assert watch.see(path + path[::-1] + path) == ["in", "out", "in"]
    assert watch.last.lines == {"door": {"in": 2, "out": 1}}


@pytest.mark.parametrize("regions", [DOOR, PORCH])
@pytest.mark.parametrize("height", [40, 400])
def test_the_dead_band_scales_with_the_target(regions, height):
    def shuffle(reach):
        steps = [at(500 + side * reach * height, height=height) for side in [-1] * 5 + [1] * 5] * 3
        return Watch(regions).see(steps)

    assert shuffle(0.09) == []
    assert len(shuffle(0.12)) == 5


def test_a_target_that_is_first_seen_just_before_a_line_crosses_it():
    assert Watch(DOOR).see(walk(493, 600)) == ["out"]


def test_a_box_that_jumps_for_one_frame_crosses_nothing():
    assert Watch(DOOR).see(([at(485)] * 5 + [at(520)]) * 3) == []


@pytest.mark.parametrize("regions", [DOOR, PORCH])
def test_a_predicted_place_counts_only_when_the_target_is_seen_there(regions):
    watch, guessed = Watch(regions), walk(450, 650, state="occluded")
    assert watch.see(walk(300, 450) + guessed + walk(450, 440) + guessed) == []
    assert watch.see([at(650)]) in (["out"], ["enter"])


def test_a_pass_beyond_an_end_is_no_crossing():
    assert Watch(DOOR).see(walk(300, 700, y=850) + walk(700, 300, y=150)) == []


def test_it_is_where_the_path_met_the_line_that_counts_however_long_the_step():
    assert Watch(DOOR).see([at(400, 600), at(700, 990)]) == ["out"]
    assert Watch(DOOR).see([at(400, 990), at(700, 600)]) == []


def test_a_stay_is_entered_lingered_in_once_and_left():
    watch = Watch(PORCH, linger=2)
    assert watch.see([at(300)] + [at(700)] * 50) == ["enter", "linger"]
    assert watch.last.zones == {"porch": [1]}
    watch.see([at(300), []])
    kinds = [(event.kind, event.seconds) for event in watch.events]
    assert kinds == [("appear", None), ("enter", 0), ("linger", 2), ("leave", 5), ("vanish", None)]


def test_someone_whom_the_frame_cuts_off_is_in_a_zone_that_reaches_its_edge():
    watch = Watch(Regions(zone={"step": [(0, 0.7), (0.999, 0.7), (0.999, 0.999), (0, 0.999)]}))
    assert watch.see([at(500, 1010, height=600)] * 5) == ["enter"]


def test_a_large_target_enters_a_narrow_zone_and_crosses_a_line_near_the_edge():
    regions = Regions({"mat": [(0, 0.5), (1, 0.5), (1, 0.54), (0, 0.54)]}, {"sill": [(0, 0.97), (1, 0.97)]})
    steps = [at(500, y, height=450) for y in (400, 520, 1000) for _ in range(4)]
    assert Watch(regions).see(steps) == ["enter", "leave", "in"]


def test_regions_move_with_the_shake():
    watch = Watch(replace(DOOR, zone=PORCH.zone))
    for shift in [0, 60, -60] * 3:
        assert watch.see([at(470 + shift)] * 3, sway=[[1, 0, shift], [0, 1, 0]]) == []
    assert sorted(watch.see([at(530)] * 3)) == ["enter", "out"]


def test_regions_follow_a_change_of_size_and_a_jump_is_no_crossing():
    watch = Watch(DOOR)
    watch.see([at(700)])
    assert watch.see([at(100, 250)], size=[500, 500], epoch=1) == []
    assert watch.see([at(300, 250)], size=[500, 500], epoch=1) == ["out"]


def test_a_moved_line_keeps_its_totals_and_a_removed_zone_is_left():
    watch = Watch(replace(DOOR, zone=PORCH.zone))
    watch.see(walk(300, 700))
    watch.regions = Regions(line={"door": [(0.8, 0.2), (0.8, 0.8)]})
    assert watch.see([at(700)] * 5) == ["leave"]
    assert (watch.last.zones, watch.last.lines) == ({}, {"door": {"in": 0, "out": 1}})


WALL = Regions(line={"wall": [(0.4, 0), (0.6, 1)]})
tracks_of_a_frame = st.dictionaries(
    st.integers(1, 3),
    st.tuples(
        st.floats(-50, 1050), st.floats(-50, 1050), st.sampled_from(["tracking"] * 4 + ["occluded", "lost"])
    ),
).map(lambda places: [at(*place, id=id) for id, place in places.items()])
scenes = st.lists(
    st.tuples(
        tracks_of_a_frame, st.sampled_from([PORCH, PORCH, WALL, Regions.of(WALL.listed() + PORCH.listed())])
    ),
    min_size=8,
)


@given(scenes)
def test_every_enter_has_one_leave_and_every_appear_one_vanish(scene):
    watch = Watch(PORCH, linger=0.2)
    for tracks, watch.regions in scene:
        watch.see([tracks])
    events = watch.events + watch.detector.memory.closing(watch.last).events
    for id in (1, 2, 3):
        for pair in (["enter", "leave"], ["appear", "vanish"]):
            kinds = [event.kind for event in events if event.id == id and event.kind in pair]
            assert kinds == pair * (len(kinds) // 2)


@given(scenes)
def test_a_restart_at_any_frame_changes_nothing(scene):
    steady, restarted = Watch(PORCH, 0.2), Watch(PORCH, 0.2)
    for tracks, regions in scene:
        restarted.detector = EventDetector(0.2, Memory.decode(restarted.detector.memory.encode()))
        for watch in (steady, restarted):
            watch.regions = regions
            watch.see([tracks] * 2)
    assert (restarted.events, restarted.last) == (steady.events, steady.last)


@pytest.mark.parametrize("seed", range(20))
def test_a_walkers_ins_and_outs_alternate_and_add_up_whatever_frames_are_skipped(seed):
    rng = np.random.default_rng(seed)
    xs = 500 + 200 * np.sin(np.cumsum(rng.uniform(0, 0.15, 400))) + rng.normal(0, 6, 400)
    states = rng.choice(["tracking", "occluded", "lost"], 400, p=[0.8, 0.15, 0.05])
    steps = [at(x, rng.uniform(450, 550), str(state)) for x, state in zip(xs, states)]
    watch = Watch(WALL)
    ways = watch.see([at(100), *steps[:: 1 + seed % 5], at(900)])
    assert len(ways) > 4 and all(one != other for one, other in itertools.pairwise(ways))
    assert watch.last.lines["wall"] == {"in": len(ways) // 2, "out": len(ways) // 2 + 1}


def edited(regions, **changes):
    [region] = regions.listed()
    return Regions.of([replace(region, **changes)])


def test_a_lines_totals_outlast_a_rename_and_a_deletion_and_swap_when_it_is_turned():
    watch = Watch(DOOR)
    watch.see(walk(700, 300) + walk(300, 700) + walk(700, 300))
    watch.regions = edited(DOOR, name="way")
    assert watch.see([at(300)]) == [] and watch.last.lines == {"way": {"in": 2, "out": 1}}
    watch.regions = turned = edited(watch.regions, points=DOOR.line["door"][::-1])
    assert watch.see([at(300)] * 9) == [] and watch.last.lines == {"way": {"in": 1, "out": 2}}
    watch.regions = Regions()
    watch.see([at(300)])
    watch.regions = turned
    assert watch.see([at(300)] * 9 + walk(300, 700)) == ["in"]
    assert watch.last.lines == {"way": {"in": 2, "out": 2}}


def test_renaming_a_zone_makes_no_event():
    watch = Watch(PORCH)
    assert watch.see(walk(300, 700)) == ["enter"]
    watch.regions = edited(PORCH, name="step")
    assert watch.see([at(700)]) == [] and watch.last.zones == {"step": [1]}
    assert watch.see(walk(700, 300)) == ["leave"] and watch.events[-1].name == "step"


@pytest.mark.parametrize(("pace", "least", "most"), [(40, 60, 66), (0, 4, 12)])
def test_a_clip_lasts_while_someone_moves_in_a_zone_but_not_for_one_who_is_parked(pace, least, most):
    watch, burst, noise = Watch(PORCH, linger=999), Burst(), np.random.default_rng(0).normal(0, 1.5, 600)
    stay = [at(700 + pace * np.sin(k / 8) + noise[k]) for k in range(600)]
    seconds = 0
    for track in walk(300, 700) + stay:
        watch.see([track])
        watch.last.pts = watch.frame / 10
        assign_clip(burst, watch.last, watch.detector.is_stirring)
        seconds += bool(watch.last.clip) / 10
    assert least < seconds < most


def test_away_from_home_regions_count_nothing_and_the_followed_target_makes_a_clip():
    watch = Watch(Regions(PORCH.zone, DOOR.line))
    assert watch.see(walk(300, 700)) == ["out", "enter"]
    watch.aim = Aim(True, 1)
    assert watch.see(walk(700, 300) + walk(300, 700) + walk(700, 300)) == ["leave"]
    assert watch.last.lines == {"door": {"in": 0, "out": 1}} and watch.last.zones == {"porch": []}
    assert [event.kind for event in notable(replace(watch.last, events=watch.events[3:]))] == [
        "leave",
        "follow",
    ]
    watch.aim = Aim()
    assert watch.see(walk(300, 200)) == []  # it was last seen on the other side
