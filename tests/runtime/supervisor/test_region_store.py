"""What a camera remembers of its regions from one run to the next."""

import contextlib
import json

import pytest
from msgspec.structs import replace

from live.bus.control import ChangeRegions
from live.errors import InputError
from live.imaging.regions import Region, RegionEdit, Regions
from live.runtime.settings.camera import camera_settings
from live.runtime.settings.regions import read_regions, save_regions
from live.runtime.supervisor.camera_state import camera_state
from live.runtime.supervisor.region_store import RegionStore

ACROSS, DOWN = [(0, 0.5), (1, 0.5)], [(0.5, 0), (0.5, 1)]
TRIANGLE, OTHER = [(0, 0), (0.5, 0), (0.5, 0.5)], [(0, 0), (0.9, 0), (0.9, 0.9)]
DOOR = Regions(line={"door": ACROSS})


@contextlib.contextmanager
def run(source="rtsp://me:pw@camera.example/1", size=(320, 240), **fields):
    settings = camera_settings({"source": source, **fields})
    with camera_state(settings, None, is_viewed=False) as state:
        store = RegionStore(state)
        store.fit(size)
        store.settings = settings
        yield store


def regions_of(*words, **fields):
    with run(*words, **fields) as store:
        return replace(store.regions, ids={})


def edit(store, before, after):
    store.replace(store.after(RegionEdit(before, after)), print)


def test_a_saved_file_is_read_and_a_flag_wins_its_name(tmp_path):
    saved = Regions({"a": TRIANGLE, "ü": TRIANGLE}, {"b": ACROSS}, [TRIANGLE])
    save_regions(file := tmp_path / "r.json", saved, {})
    assert regions_of(regions=str(file)) == saved and json.loads(file.read_text())["v"] == 1
    merged = regions_of(regions=str(file), zone={"a": OTHER, "b": OTHER}, ignore=[TRIANGLE])
    assert merged == Regions({"a": OTHER, "b": OTHER, "ü": TRIANGLE}, {}, [TRIANGLE])


def test_a_camera_is_known_by_its_name_or_else_by_its_source_without_the_login(state):
    for fields in ({}, {"name": "yard"}):
        with run(**fields) as store:
            store.replace(DOOR, print)
    assert regions_of("rtsp://you:other@camera.example/1") == DOOR
    assert regions_of("rtsp://moved.example/", name="yard") == DOOR
    assert regions_of("rtsp://camera.example/2") == regions_of(name="door") == Regions()
    assert state.stat().st_mode & 0o077 == 0


def test_a_second_run_of_a_camera_reads_but_keeps_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with run() as first:
        first.replace(DOOR, print)
        with run() as second:
            assert second.regions == DOOR and "keeps nothing" in second.state.notices[0]
            second.replace(Regions(), print)
    assert regions_of() == DOOR


@pytest.mark.parametrize("own_file", [False, True])
def test_an_edit_of_a_flags_region_holds_until_the_flag_changes(tmp_path, own_file):
    fields = {"regions": str(tmp_path / "r.json")} if own_file else {}
    with run(line={"gate": ACROSS}, zone={"porch": TRIANGLE}, **fields) as store:
        porch, gate = store.regions.listed()
        edit(store, gate, replace(gate, name="way"))
        edit(store, porch, None)
    assert regions_of(line={"gate": ACROSS}, zone={"porch": TRIANGLE}, **fields) == Regions(
        line={"way": ACROSS}
    )
    assert regions_of(line={"gate": DOWN}, **fields) == Regions(line={"gate": DOWN})


def test_two_pages_edits_are_merged_or_refused_but_never_lost():
    with run(line={"gate": ACROSS}) as store:
        [gate] = store.regions.listed()
        edit(store, None, Region("new", "line", "door", DOWN))
        edit(store, gate, replace(gate, name="way"))
        edit(store, gate, replace(gate, points=ACROSS[::-1]))
        assert store.regions.line == {"way": ACROSS[::-1], "door": DOWN}
        with pytest.raises(InputError, match="changed meanwhile"):
            edit(store, gate, replace(gate, name="path"))
        edit(store, gate, None)
        edit(store, gate, None)
        assert store.regions.line == {"door": DOWN}
        with pytest.raises(InputError, match="deleted meanwhile"):
            edit(store, gate, replace(gate, name="path"))


def test_a_request_that_renames_keeps_the_id_and_a_new_line_never_gets_an_old_one():
    with run(line={"gate": ACROSS}) as store:
        ids = []
        for lines in ({"way": ACROSS}, {"way": DOWN}, {}, {"gate": ACROSS}):
            store.replace(store.after(ChangeRegions(line=lines)), print)
            ids += [region.id for region in store.regions.listed()]
    assert ids[0] == ids[1] == "gate" != ids[2]


def test_pixels_keep_to_the_size_that_they_were_made_for():
    shapes = {"privacy": [[(160, 0), (320, 0), (320, 120)]], "line": {"gate": [(160, 0), (160, 240)]}}
    regions_of(**shapes)
    with run(size=(1280, 720), **shapes) as store:
        assert store.settings.privacy == [[(0.5, 0), (1, 0), (1, 0.5)]] and store.regions.line["gate"] == DOWN
        assert "320x240" in store.state.notices[0]


def test_an_edit_by_hand_during_the_run_is_not_lost(tmp_path):
    file, said = tmp_path / "r.json", []
    with run(regions=str(file)) as store:
        store.replace(DOOR, said.append)
        store.replace(Regions(), said.append)
        file.write_text("by hand")
        store.replace(DOOR, said.append)
    [copy] = tmp_path.glob("*-edited.json")
    assert copy.read_text() == "by hand" and read_regions(file).line == DOOR.line and str(copy) in said[0]


def test_a_run_on_a_file_says_that_its_regions_file_is_missing(clip, tmp_path):
    with run(str(clip), regions=str(tmp_path / "typo.json")) as store:
        assert "typo.json does not exist" in store.state.notices[0]


def test_regions_that_cannot_be_saved_still_take_effect(tmp_path):
    said = []
    with run(regions=str(tmp_path / "file/r.json")) as store:
        (tmp_path / "file").touch()
        store.replace(DOOR, said.append)
    assert (store.listing().line, store.listing().file) == (DOOR.line, None)
    assert "only for this run" in said[0]
