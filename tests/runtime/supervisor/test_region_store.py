from live.imaging.regions import Regions
from live.runtime.settings.camera import CameraSettings
from live.runtime.settings.regions import read_regions
from live.runtime.supervisor.region_store import RegionStore

DOOR = Regions(line={"door": [(0, 0), (1, 1)]})


def test_an_edit_by_hand_during_the_run_is_not_lost(tmp_path):
    file, said = tmp_path / "r.json", []
    store = RegionStore(CameraSettings(source="", regions=str(file)), said.append)
    store.replace(DOOR)
    store.replace(Regions())
    file.write_text("by hand")
    store.replace(DOOR)
    [copy] = tmp_path.glob("*-edited.json")
    assert copy.read_text() == "by hand" and read_regions(file) == DOOR and str(copy) in said[0]


def test_regions_that_cannot_be_saved_still_take_effect(tmp_path):
    (tmp_path / "file").touch()
    said = []
    store = RegionStore(CameraSettings(source="", regions=str(tmp_path / "file/r.json")), said.append)
    store.replace(DOOR)
    assert (store.listing().line, store.listing().file) == (DOOR.line, None) and "only for this run" in said[
        0
    ]
