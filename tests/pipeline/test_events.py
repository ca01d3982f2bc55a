"""Zones, lines and clips in whole runs."""

import json
import os
import signal
from itertools import pairwise

import numpy as np
import pytest

import live
from live.errors import InputError
from live.video.demo import Walker
from tests.support import clips
from tests.support.running import Run, alive, box_flag, livetrack, logged, refusal, until
from tests.support.watching import square

LINE, ZONE = "--line=gate=160,0,160,240", "--zone=right=.5,0,1,0,1,1,.5,1"
READER = """
import live

class Reader(live.Node):
    reads = (live.Tracks, live.Events, live.Measures)

    def setup(self):
        self.frames, self.kinds = [], []

    def step(self, tracks, events, measures):
        self.frames.append(events.frame)
        self.kinds += [event.kind for event in events.events]

    def finish(self):
        print(self.frames == list(range(90)), *self.kinds)
"""


def happened(folder):
    events = (event for message in logged(folder, "events") for event in message["events"])
    return [event.get("direction") or event["kind"] for event in events]


def launch_file(folder, clip, node, code, keys=""):
    (folder / "node.py").write_text(code)
    (folder / "site.toml").write_text(
        f'[cameras.cam0]\nsource = "{clip}"\nnodes = ["node.py:{node}"]\n{keys}'
    )
    return folder / "site.toml"


def test_a_file_is_counted_logged_clipped_and_recorded(clip, truth, tmp_path):
    outputs = ["--log", tmp_path, "--clips", tmp_path / "clips", "--record", tmp_path / "out.mp4"]
    done = livetrack("run", clip, box_flag(truth[0]), LINE, ZONE, "--linger", 0.5, *outputs)
    assert "gate: 1 in, 1 out." in done.stderr
    stay = ["enter", "linger"]
    assert happened(tmp_path) == ["appear", *stay, "in", "leave", "out", *stay, "leave", "vanish"]
    messages = logged(tmp_path, "events")
    assert all(0 < later["frame"] - one["frame"] <= 30 for one, later in pairwise(messages))
    assert len(messages) < 12 and messages[-1]["frame"] == 89 and messages[-1]["zones"] == {"right": []}
    [video] = (tmp_path / "clips").glob("*.mp4")
    assert len(json.loads(video.with_suffix(".json").read_text())["events"]) == 10
    for path in (video, tmp_path / "out.mp4"):
        images = np.array(clips.read(path)[0], int)
        assert len(images) == 90 and (images[:, 10, 160, 0] - images[:, 10, 160, 2] > 60).all()  # the line
        labels = images[:, 222:, 100:]
        assert abs(labels[45] - labels[10]).max() > 100 > abs(labels[15] - labels[10]).max()
    assert "events.jsonl exists" in refusal("run", clip, LINE, "--log", without_tracks(tmp_path))


def without_tracks(folder):
    for topic in ("tracks", "motion", "measures"):
        (folder / f"{topic}.jsonl").unlink()
    return folder


def test_a_shaking_camera_does_not_move_someone_over_a_line(tmp_path):
    standing = Walker((0, 14), (9, 14), 1.8, (60, 60, 215), delay=99)
    scene = square(standing, shake=4, size=(480, 270))
    video = clips.write(tmp_path / "shaky.mp4", [scene.frame(index / 30) for index in range(60)])
    livetrack("run", video, box_flag(scene.box(standing, 0)), "--line=a=.5,0,.5,1", "--log", tmp_path)
    boxes = np.array([message["tracks"][0]["box"] for message in logged(tmp_path)])
    past = (boxes[:, 0] + boxes[:, 2] / 2 - 240) / boxes[:, 3]
    assert past.min() < -0.2 and past.max() > 0.2 and happened(tmp_path) == ["appear", "vanish"]


def test_nothing_is_lost_with_the_events_node_or_with_the_camera(clip, truth, tmp_path):
    flags = ["--loop", "--log", tmp_path, "--zone=all=0,0,1,0,1,1,0,1"]
    with Run("run", clip, box_flag(truth[0]), LINE, *flags) as run:
        run.wait_for("events", lambda message: message.lines["gate"]["in"])
        os.kill(run.node("events")["pid"], signal.SIGSTOP)  # it is restarted a whole lap later
        last = run.wait_for("events", lambda message: message.frame > 200 and message.events)
        assert run.node("events")["restarts"] == 1
        assert sum(last.lines["gate"].values()) == round((last.frame + 22) / 45)
        run.signal_all(signal.SIGINT)
        os.kill(run.process.pid, signal.SIGTERM)  # a second signal gives the nodes no time
        assert run.process.wait(30) == 0
    kinds = happened(tmp_path)
    assert kinds[:6] == ["appear", "enter", "in", "out", "in", "out"] and kinds[-2:] == ["leave", "vanish"]
    assert kinds.count("enter") == kinds.count("leave") == 1


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_clip_plays_after_a_signal_to_every_process(clip, truth, tmp_path, number):
    words = ["run", clip, box_flag(truth[0]), LINE, "--loop", "--clips", tmp_path]
    with Run(*words) as run:
        until(lambda: any(path.read_bytes().count(b"moof") > 1 for path in tmp_path.glob("*.mp4")))
        os.kill(run.node("clips")["pid"], signal.SIGSTOP)  # so that it is behind on any machine
        heard, family = run.wait_for("events", lambda message: message.events), run.family
        run.signal_all(number)
        run.stop(signal.SIGCONT)
        until(lambda: not alive(family))
    [video] = tmp_path.glob("*.mp4")
    assert len(clips.read(video)[0]) > 20 and video.with_suffix(".jpg").exists()
    if number == signal.SIGKILL:  # the next run notes what the killed one had not
        livetrack(*words, "--seconds", 0.1, "--publish", Run.free_address())
    events = json.loads(video.with_suffix(".json").read_text())["events"]
    assert events[1]["direction"] == "in" and events[-1]["kind"] == "vanish"
    assert heard.events[0].key in [event["key"] for event in events]


def test_the_first_region_that_is_drawn_starts_the_events_and_is_saved(clip, truth, tmp_path, state):
    with Run("run", clip, box_flag(truth[0]), "--loop", "--log", "log", cwd=tmp_path) as run:
        run.wait_for()
        assert "events" not in [node["node"] for node in run.ask("status")["nodes"]]
        assert run.ask("regions") == {"zone": {}, "line": {}, "ignore": [], "file": None, "ok": True}
        run.ask("regions", line={"gate": [[160, 0], [160, 240]]})
        reply = run.ask("regions", zone={"a": [[0, 0], [1, 0], [1, 1]]})
        for fields, cause in [
            ({"zone": {"gate": [[0, 0], [1, 0], [1, 1]]}}, "given twice"),
            ({"ignore": [[[0, 0], [1, 0], [1, 1]]]}, "Run with --auto"),
            ({"privacy": []}, "unknown field"),
        ]:
            with pytest.raises(InputError, match=cause):
                run.ask("regions", **fields)
        assert run.ask("regions") == reply and reply["line"] == {"gate": [[0.5, 0], [0.5, 1]]}
        assert isinstance(run.wait_for("events", lambda message: message.lines["gate"]["in"]), live.Events)
        assert run.stop() == 0 and "in" in happened(tmp_path / "log")
    [file] = state.rglob("regions.json")
    assert reply["file"] == str(file)
    assert "gate: 1 in, 1 out." in livetrack("run", clip, box_flag(truth[0]), "--regions", file).stderr


def test_a_camera_with_regions_still_rests_and_says_its_totals(frames, tmp_path):
    with Run("run", clips.write(tmp_path / "still.mp4", frames[:1] * 30), "--loop", LINE) as run:
        resting = run.wait_for("motion", lambda message: message.frame > message.since + 3)
        later = run.wait_for("events", lambda message: message.frame > resting.frame)
    assert later.lines == {"gate": {"in": 0, "out": 0}}


def test_a_node_that_reads_events_starts_them_and_gets_one_a_frame(clip, truth, tmp_path):
    keys = f"box = {truth[0].tolist()}\nstabilise = true\nlook_ahead = 15"
    assert (
        livetrack("launch", launch_file(tmp_path, clip, "Reader", READER, keys)).stdout
        == "True appear vanish\n"
    )
