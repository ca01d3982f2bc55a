"""What users stored or wrote with commit 4aebe41 still works.

That commit made the regions, the calibration of version 2, the log with its events and the clip in v2/, from
generated video, and the expected figures are what it gave. Nothing in v2/ may be edited to make a test pass.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from live.viewer.clip_folder import ClipFolder
from tests.support import clips
from tests.support.browser import address_of
from tests.support.running import Run, livetrack, logged

STORED = Path(__file__).with_name("v2")
CLIP = "yard-20261229-210234-325Z.mp4"


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    clips.write(tmp_path / "orbit.mp4", clips.film(clips.orbit(100)))
    return tmp_path


def test_the_launch_file_runs_with_its_regions_and_knows_the_old_clip_for_its_own(folder):
    done = livetrack("launch", folder / "launch.toml", env={**os.environ, "ADDRESS": Run.free_address()})
    assert done.stdout == "yard [('gate', 'in'), ('gate', 'out')]\n"
    last = logged(folder / "again", "events")[-1]
    assert (last["zones"].keys(), last["lines"].keys()) == ({"Hof süd", "left"}, {"gate", "sill"})
    assert not list((folder / "saved").glob(f"{Path(CLIP).stem}*"))
    assert (folder / "regions.json").read_bytes() == (STORED / "regions.json").read_bytes()


def test_the_regions_give_the_events_of_the_log(folder):
    flags = ["--auto", "--box=204,96,40,48", "--regions", "regions.json", "--seconds", 2, "--log", "again"]
    livetrack("run", "orbit.mp4", *flags, cwd=folder)
    then, now = (
        [
            (one["kind"], one.get("name"), one.get("direction"))
            for row in logged(log, "events")
            for one in row["events"]
        ]
        for log in (STORED / "messages", folder / "again")
    )
    assert now == then and ("cross", "gate", "in") in then


def test_the_log_is_exported_as_it_was():
    assert livetrack("export", STORED / "messages").stdout == (STORED / "exported.txt").read_text()


def test_the_calibration_measures_as_it_did():
    assert json.loads((STORED / "calibration.json").read_text())["v"] == 2
    done = livetrack("height", "300,200,302,130", "--calibration", STORED / "calibration.json")
    assert done.stdout == "1.38 ± 0.05 m\n"


def test_the_viewer_finds_an_event_in_the_clip():
    saved = ClipFolder("yard", str(STORED / "saved"))
    last = json.loads((STORED / "saved" / CLIP).with_suffix(".json").read_text())["events"][-1]
    assert saved.find_event(CLIP, last["pts"]) == (CLIP, last["at"])
    assert len(clips.read(saved.file(CLIP))[0]) == 60


def test_the_program_runs(folder):
    flags = ["--loop", "--name", "yard", "--box=204,96,40,48", "--publish-frames", "--copy", "--clips", "new"]
    with Run("run", "orbit.mp4", *flags, "--view", 0, cwd=folder) as run:
        command = [sys.executable, STORED / "program.py", run.address, address_of(run)]
        assert subprocess.check_output(command, text=True, timeout=240) == "all used\n"
