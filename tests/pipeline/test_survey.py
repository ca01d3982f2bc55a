"""A survey of a file: through the commands, and through `live.track` in a script and in a notebook."""

import csv
import io
import re
import shutil
import signal
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path

import cv2
import msgspec
import numpy as np
import pandas as pd
import psutil
import pytest
from jupyter_client.manager import start_new_kernel

import live
from live.video.demo import Scene, Walker
from tests.benchmarks.marks import marked
from tests.support import clips
from tests.support.running import PATIENCE, alive, livetrack, logged, refusal, until

WALKERS = [
    Walker((-4, 11), (9, 11), 1.8, (60, 60, 215), 1.5),
    Walker((4, 16), (-9, 16), 1.6, (205, 120, 40), 1.1),
]
TIMES = np.arange(0, 6, 1 / 15)
START = "2027-01-11T07:14:57+00:00"
FLAGS = f"--name yard --calibration ground.json --line=gate=0.5,0,0.5,1 --start {START} --state state".split()
BOX = [[140, 100, 40, 40]]


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """A folder with `walk.mp4`, its calibration, and the log and history of a run."""
    folder, scene = tmp_path_factory.mktemp("survey"), Scene(WALKERS, (640, 360), shake=0)
    clips.write(folder / "walk.mp4", [scene.frame(at) for at in TIMES], stamps=TIMES)
    pixels, places = marked(scene.camera, (0, 13), (6, 9), 10)
    marks = [",".join(f"{value:g}" for value in row) for row in np.c_[pixels.round(), places]]
    said = livetrack(
        "calibrate",
        "--ground",
        *marks[:3],
        "walk.mp4",
        f"--ground={marks[3]}",
        "--out=ground.json",
        cwd=folder,
    )
    assert "The camera is 5.0 m up" in said.stdout and "from 4 marks" in said.stdout
    livetrack("run", "walk.mp4", *FLAGS, "--log", "log", cwd=folder)
    return folder


def test_four_marks_give_paths_speeds_and_heights_by_the_time_of_day(survey):
    assert cv2.imread(str(survey / "ground.jpg")).shape == (360, 640, 3)
    livetrack("export", "log", "--format", "csv", "--out", "paths.csv", "--plot", "paths.png", cwd=survey)
    paths = pd.read_csv(survey / "paths.csv", parse_dates=["time"])
    assert (paths.time - pd.Timestamp(START)).dt.total_seconds().to_numpy() == pytest.approx(
        paths.pts, abs=1e-3
    )
    by_distance = sorted((path for _, path in paths.groupby("id")), key=lambda path: path.ahead_m.median())
    for walker, path in zip(WALKERS, by_distance, strict=True):
        assert np.isnan(path.speed_m_s.iloc[0]) and path.right_m.notna().mean() > 0.8
        assert path.speed_m_s.median() == pytest.approx(walker.speed, rel=0.03)
        assert path.height_m.iloc[-1] == pytest.approx(walker.height, rel=0.04)
        misses = path[["right_m", "ahead_m"]] - np.array([walker.position(pts) for pts in path.pts])
        assert misses.abs().median().max() < 0.3
    assert cv2.imread(str(survey / "paths.png")).shape[1] > 2000

    shutil.copy(survey / "walk.mp4", survey / "renamed.mp4")
    livetrack("run", "renamed.mp4", *FLAGS, "--seconds", 4, cwd=survey)  # which counts nobody twice
    livetrack("report", "--state", "state", "--by", "quarter", "--out", "counts.csv", cwd=survey)
    counts = list(csv.DictReader(io.StringIO((survey / "counts.csv").read_text("utf-8-sig"))))
    assert [int(row["in"]) + int(row["out"]) for row in counts] == [1, 1]
    assert [float(row["median_speed"]) for row in counts] == pytest.approx([1.5, 1.1], rel=0.1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--ground 100,300,0,0 500,300,0,4 400,100,6,4 200,100,6,0", "mirrored"),
        ("--ground 100,300,0,0 500,300,4,0 400,100,4,6 200,100,0", "is not PX,PY,X,Y"),
        ("--ground 100,300,0,0 --mean-height 1.7", "The marks give the scale"),
        ("other.mp4 --ground 100,300,0,0", "one SOURCE"),
    ],
)
def test_bad_marks_write_nothing(words, cause, survey, tmp_path):
    assert cause in refusal("calibrate", survey / "walk.mp4", *words.split(), "--out", tmp_path / "c.json")
    assert not list(tmp_path.iterdir())


def test_the_calibrations_picture_never_replaces_its_source(tmp_path):
    cv2.imwrite(str(photo := tmp_path / "yard.jpg"), np.zeros((90, 160, 3), np.uint8))
    words = ("--out", tmp_path / "yard.json", "--overwrite", "--camera-height=4")
    assert "it is the source" in refusal("calibrate", photo, *words)


def test_a_program_gets_what_a_run_logs_and_no_port_is_opened(survey, state):
    line, results = {"gate": np.array([[0.5, 0], [0.5, 1]])}, []
    for result in live.track(
        survey / "walk.mp4",
        calibration=survey / "ground.json",
        line=line,
        start=pd.Timestamp(START),
        seconds=None,
    ):
        results.append(result)
        if result.frame == 0:
            family = started()
            assert len(family) > 5 and not any(one.net_connections("inet") for one in family)
    assert not alive(family) and not state.exists()
    found = msgspec.json.decode(msgspec.json.encode(results))
    assert [(one["frame"], one["tracks"]) for one in found] == [
        (one["frame"], one["tracks"]) for one in logged(survey / "log")
    ]
    assert [one["measures"]["ground"] for one in found] == [
        one["ground"] for one in logged(survey / "log", "measures")
    ]

    def events(messages):
        return [(one["frame"], event | {"key": ""}) for one in messages for event in one["events"]]

    assert events(found) == events(logged(survey / "log", "events")) and len(events(found)) == 6
    assert results[-1].rows()[0]["time"].timestamp() - datetime.fromisoformat(
        START
    ).timestamp() == pytest.approx(TIMES[-1], abs=1e-3)


def started(parent=None):
    """The processes of every `live.track` that it has running."""
    supervisors = [one for one in psutil.Process(parent).children() if one.name() == "livetrack track"]
    return supervisors + [node for one in supervisors for node in one.children(recursive=True)]


def test_leaving_the_loop_ends_the_run_and_finishes_its_recording(long_clip, tmp_path):
    results = live.track(long_clip, box=BOX, record=tmp_path / "out.mp4", overwrite=True)
    for result in results:
        if result.frame == 20:
            family = started()
            break
    assert family and not alive(family)
    assert 20 < cv2.VideoCapture(str(tmp_path / "out.mp4")).get(cv2.CAP_PROP_FRAME_COUNT) < 1000
    with results:
        assert [next(results).frame, next(results).frame] == [0, 1]
        family = started()
    assert family and not alive(family)


def test_each_loop_has_a_run_of_its_own_in_the_folder_where_it_was_asked_for(clip, monkeypatch, tmp_path):
    monkeypatch.chdir(clip.parent)
    results = live.track(clip.name, box=BOX, seconds=0.1)
    monkeypatch.chdir(tmp_path)
    assert [(one.frame, other.frame) for one, other in zip(results, results)] == [(0, 0), (1, 1), (2, 2)]
    assert not started()


def test_a_program_may_pause_for_longer_than_any_node_may_be_silent(long_clip, caplog):
    frames = []
    for result in live.track(long_clip, box=BOX, line={"gate": [[0.5, 0], [0.5, 1]]}, seconds=20):
        frames.append(result.frame)
        time.sleep(13 * (result.frame == 0))
    assert frames == list(range(600)) and "Restarting" not in caplog.text


def test_a_run_that_is_stopped_from_outside_does_not_pass_for_the_whole_file(long_clip):
    with pytest.raises(RuntimeError, match="stopped before the end"):
        for result in live.track(long_clip, box=BOX):
            if result.frame == 0:
                started()[0].terminate()


def test_a_program_that_is_killed_leaves_nothing_running(long_clip):
    code = f"import live, time\nfor _ in live.track({str(long_clip)!r}, box={BOX}):"
    code += " print(flush=True); time.sleep(999)"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as program:
        program.stdout.readline()
        family = started(program.pid)
        program.send_signal(signal.SIGKILL)
    assert family and until(lambda: not alive(family), 30)


@pytest.mark.parametrize(
    ("source", "settings", "cause"),
    [
        ("missing.mp4", {}, "missing.mp4"),
        (None, {"calibraton": "c.json"}, "Unknown key 'calibraton'"),
        (None, {"cameras": []}, "Unknown key 'cameras'"),
        (None, {"box": object()}, "Bad box"),
        (None, {"view": True}, "opens no port"),
        (None, {"loop": True}, "live.subscribe"),
        ("rtsp://127.0.0.1/cam", {}, "live.subscribe"),
        (None, {"record": "out.avi"}, "must end in .mp4"),
        (None, {"calibration": "missing.json"}, "^Cannot read missing.json"),
    ],
)
def test_bad_input_is_a_value_error(source, settings, cause, clip):
    with pytest.raises(ValueError, match=cause):
        list(live.track(source or clip, **settings))
    assert not started()


@pytest.fixture
def notebook(survey, tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    manager, client = start_new_kernel(startup_timeout=PATIENCE, cwd=survey)
    yield manager, client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_the_manuals_notebook_works_and_no_cell_leaves_anything_running(notebook, long_clip):
    manager, client = notebook
    kernel = manager.provisioner.pid

    def outcome(code, meanwhile=lambda: None):
        cell = client.execute(code, stop_on_error=False)
        family = until(lambda: len(found := started(kernel)) > 3 and found)
        meanwhile()
        # A kernel that was slow to start still owes replies to the client's repeated greetings.
        replies = iter(lambda: client.get_shell_msg(timeout=PATIENCE), None)
        reply = next(one for one in replies if one["parent_header"]["msg_id"] == cell)
        assert not alive(family) and not started(kernel)
        return reply["content"].get("ename")

    page = (Path(__file__).parents[2] / "docs/notebook.md").read_text()
    cells = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(cells[0].splitlines()) <= 10
    check = "assert abs(paths.groupby('id').speed_m_s.median().max() - 1.5) < 0.05"
    assert outcome("\n".join([*cells, check])) is None

    run = f"live.track({str(long_clip)!r}, box={BOX})"
    assert outcome(f"results = {run}\nfor result in results:\n    if result.frame == 60: break") is None
    assert outcome(f"rows = [1 / (60 - result.frame) for result in {run}]") == "ZeroDivisionError"
    assert (
        outcome(f"list({run})", lambda: (time.sleep(0.5), manager.interrupt_kernel())) == "KeyboardInterrupt"
    )
