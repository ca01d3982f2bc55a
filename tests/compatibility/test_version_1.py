"""What users stored or wrote with version 1 still works.

The calibration, model and log in v1/ were made by commit 9020e27 from `footage`, and the expected figures are
what it gave. Nothing in v1/ may be edited to make a test pass.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.compatibility import footage
from tests.support import clips
from tests.support.browser import address_of
from tests.support.running import Run, livetrack, logged
from tests.support.shapes import jaccard

STORED = Path(__file__).with_name("v1")


def test_the_launch_file_runs_with_its_calibration_model_and_node(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    footage.square(tmp_path / "square.mp4", 4)
    footage.swim(tmp_path / "swim.mp4")
    livetrack("keys", tmp_path / "keys")
    environment = {**os.environ, "ADDRESS": Run.free_address(), "FOLDER": str(tmp_path)}
    done = livetrack("launch", tmp_path / "launch.toml", env=environment)
    assert done.stdout == "census of square: 45 frames of (360, 640, 3)\n"
    assert [len(clips.read(path)[0]) for path in sorted(tmp_path.glob("out/*.mp4"))] == [15, 15, 15]

    measures = logged(tmp_path / "out/square", "measures")[-1]
    assert measures["calibration"] == "valid"
    assert pytest.approx(1.8, rel=0.06) in [height["metres"] for height in measures["heights"]]
    [track] = logged(tmp_path / "out/pool")[-1]["tracks"]
    assert track["phase"] is not None and jaccard(track["contour"], footage.STARFISH[-1]) > 0.8


def test_the_calibration_measures_as_it_did():
    done = livetrack("height", "400,200,403,130", "--calibration", STORED / "calibration.json")
    assert done.stdout == "1.39 ± 0.03 m\n"


def test_the_calibration_is_read_as_it_was_made_where_the_video_states_a_pixel_aspect(tmp_path):
    square = footage.square(tmp_path / "square.mp4", 3)
    marked = clips.ffmpeg(square, tmp_path / "marked.mp4", "-c copy -aspect 256:99")
    places = []
    for video in (square, marked):
        livetrack(
            "run", video, "--calibration", STORED / "calibration.json", "--log", tmp_path, "--overwrite"
        )
        places.append(logged(tmp_path, "measures")[-1]["ground"][0]["position"])
    assert logged(tmp_path, "motion")[-1]["pixel_aspect"] == pytest.approx(16 / 11, abs=0.001)
    assert places[1] == pytest.approx(places[0], abs=0.1)


def test_the_log_is_exported_scored_and_learned_from(tmp_path):
    assert livetrack("export", STORED / "messages").stdout == (STORED / "exported.txt").read_text()
    figures = json.loads(livetrack("eval", STORED / "messages", STORED / "exported.txt", "--json").stdout)
    assert (figures["mota"], figures["idf1"]) == (1, 1)
    done = livetrack("learn", STORED / "messages", "--phases", 1, "--out", tmp_path / "again.npz")
    assert "from 21 outlines" in done.stdout


def test_the_program_runs(clip, tmp_path):
    flags = ["--loop", "--no-auto", "--name", "yard", "--publish-frames", "--view", 0]
    with Run("run", clip, *flags, cwd=tmp_path) as run:
        command = [sys.executable, STORED / "program.py", run.address, address_of(run), STORED / "model.npz"]
        assert subprocess.check_output(command, text=True, timeout=240) == "all used\n"
