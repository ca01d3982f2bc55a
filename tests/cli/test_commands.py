"""What the commands say to someone who is new to them."""

import contextlib
import os
import sys

import msgspec
import numpy as np
import pytest

import live
from live.bus.messages import Track, Tracks
from live.cli import demo, echo, run
from live.cli.main import main
from live.measure.calibration import Calibration
from live.measure.camera import Camera
from tests.support.running import LIVETRACK, Run, refusal


@pytest.fixture
def livetrack(monkeypatch, capsys, tmp_path):
    """Runs a command line in this process, beside a short log, and gives its status and what it printed."""
    monkeypatch.chdir(tmp_path)
    track = Track(id=1, state="tracking", box=[0, 0, 9, 9], confidence=1, velocity=[0, 0])
    lines = [msgspec.json.encode(Tracks(frame=frame, tracks=[track])) for frame in range(2)]
    (tmp_path / "tracks.jsonl").write_bytes(b"\n".join(lines))

    def call(line):
        monkeypatch.setattr(sys, "argv", [str(tmp_path / ".venv/bin/livetrack"), *line.split()])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, "".join(capsys.readouterr())

    return call


def test_help_gives_each_summary_whole(livetrack):
    listed = livetrack("--help")[1].partition("Commands:")[2]
    assert "..." not in listed
    assert "beyond this machine." in " ".join(listed.split())


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("calibrate clip.mp4 --out c.json --reference-track nan,1.8", "is not ID,M"),
        ("calibrate clip.mp4 --out c.json --reference 1,inf,2,3,1.8", "is not FOOTX"),
        ("calibrate clip.mp4 --out c.json --camera-height 3 --fov nan", "is not a number"),
        ("height 400,300,400,-inf --calibration c.json", "is not FOOTX"),
        ("run . --box=1,2,nan,4 --publish NOBODY", "is not X,Y,W,H"),
        ("target add --connect NOBODY", "one of --box"),
        ("target add --box=1,2,30,40 --outline o.json --connect NOBODY", "one of --box"),
        ("run site.toml --publish NOBODY", "`livetrack launch`"),
    ],
)
def test_a_mistake_is_named_before_any_work(livetrack, tmp_path, line, says):
    (tmp_path / "site.toml").touch()
    status, text = livetrack(line.replace("NOBODY", Run.free_address()))
    assert status == 2
    assert says in text


def test_a_plot_gets_its_folder_and_replaces_nothing_unasked(livetrack, tmp_path):
    (tmp_path / "labels.txt").write_text("0,0,9,9\n" * 2)
    assert livetrack("eval . labels.txt --plot new/plot.png")[0] == 0
    assert (tmp_path / "new/plot.png").read_bytes().startswith(b"\x89PNG")
    status, text = livetrack("eval . labels.txt --plot new/plot")
    assert status == 2
    assert "new/plot.png exists" in text


def test_a_full_disk_gets_one_line(livetrack):
    with open("/dev/full", "w") as full, contextlib.redirect_stdout(full):
        assert livetrack("export .") == (1, "livetrack: Cannot finish writing: No space left on device.\n")


@pytest.mark.parametrize(("points", "doubted"), [("600,400,600,300", False), ("900,400,900,300", True)])
def test_height_doubts_points_of_a_larger_picture(livetrack, tmp_path, points, doubted):
    Calibration(Camera((640, 480), 600, 20, 0, 4), np.zeros((4, 4))).save(tmp_path / "c.json")
    status, text = livetrack(f"height {points} --calibration c.json")
    assert status == 0
    assert ("640x480" in text) == doubted


@pytest.mark.parametrize(("flags", "hinted"), [("--view", True), ("--view --loop", False), ("", False)])
def test_a_file_that_rushed_past_the_viewer_says_how_to_watch_it(livetrack, monkeypatch, flags, hinted):
    monkeypatch.setattr(run, "supervise", lambda _: 0)
    status, text = livetrack(f"run . {flags}")
    assert status == 0
    assert ("--realtime" in text) == hinted


@pytest.mark.parametrize(
    ("topics", "says"),
    [(["frames"], "--publish-frames."), (["events"], "--mqtt."), (["tracks", "frames"], "from there.")],
)
def test_echo_says_what_a_silent_topic_needs(topics, says):
    assert echo._waiting(topics, "there", None).endswith(says)


def test_the_demo_suggests_a_command_that_can_be_typed(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(tmp_path / "launch/../.venv/bin/livetrack")])
    monkeypatch.setenv("PATH", str(tmp_path))
    assert demo._own_command() == "./.venv/bin/livetrack"
    monkeypatch.setenv("PATH", os.path.dirname(LIVETRACK))
    assert demo._own_command() == "livetrack"


def test_a_name_is_refused_by_the_rule_that_it_breaks(clip):
    assert "must start with a letter" in refusal("run", clip, "--name=-a")


def test_the_public_names_can_be_listed():
    assert {"subscribe", "Node", "Tracks"} <= set(dir(live))


def test_a_path_that_the_locale_cannot_hold_is_named(tmp_path):
    (tmp_path / "a.toml").write_text('state = "Zoë"\n[cameras.a]\nsource = 0')
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "does not fit this locale" in refusal("launch", tmp_path / "a.toml", env=plain)
