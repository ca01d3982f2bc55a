"""The whole pipeline on live sources, as its subscribers and controllers see it."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import live
from live.imaging.geometry import overlap
from tests.support import clips
from tests.support.running import Camera, Run, alive, box_flag, livetrack, logged, refusal, until

PLAIN_SUBSCRIBER = """
import json, sys, msgpack, zmq
socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1])
socket.subscribe(b"tracks/cam0/")
topic, body = socket.recv_multipart()
print(json.dumps(msgpack.unpackb(body)))
"""
LIGHT_SUBSCRIBER = """
import sys, live
print(next(live.subscribe("tracks", address=sys.argv[1])).camera, {"numba", "cv2"} & set(sys.modules))
"""


def python(code, *words):
    return subprocess.check_output([sys.executable, "-c", code, *words], text=True, timeout=60)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_rtsp_until_a_signal_leaves_a_whole_recording_and_nothing_else(camera_clip, tmp_path, number):
    flags = ["--box=20,20,50,50", "--stabilise", "--record", "out.mp4", "--log", "."]
    with Camera(camera_clip) as camera, Run("run", camera.url, *flags, cwd=tmp_path) as run:
        seen = run.wait_for("measures", lambda message: message.frame > 45)
        family = run.family
        assert len({node["pid"] for node in run.ask("status")["nodes"]}) == 6
        assert run.stop(number) == 0
        assert not alive(family)
        assert "Restarting" not in run.stderr and "Traceback" not in run.stderr
    assert logged(tmp_path)[0]["frame"] == 0
    # A busy machine may skip frames on the way, so it is the end that shows the recording to be whole.
    assert clips.read(tmp_path / "out.mp4")[1][-1] > seen.pts - 0.01


def test_subscribers_and_commands(long_clip, truth):
    with Run("run", long_clip, "--realtime", "--publish-frames", box_flag(truth[0])) as run:
        run.wait_for()
        connect = ["--connect", run.address]
        plain = json.loads(python(PLAIN_SUBSCRIBER, run.address))
        assert set(plain) >= {"v", "camera", "frame", "pts", "time", "size", "latency_ms", "tracks"}
        assert set(plain["tracks"][0]) >= {
            "id",
            "state",
            "box",
            "confidence",
            "velocity",
            "ellipse",
            "contour",
        }
        assert python(LIGHT_SUBSCRIBER, run.address) == "cam0 set()\n"
        lines = livetrack("echo", "motion", "--count", 3, *connect).stdout.splitlines()
        assert ["camera_pose" in json.loads(line) for line in lines] == [True] * 3
        assert re.search(r"track +running", livetrack("status", *connect).stdout)
        assert len(json.loads(livetrack("status", "--json", *connect).stdout)) == 4

        frame = run.wait_for("frames")
        assert np.abs(frame.bgr() - clips.film([truth[frame.frame % 90]])[0].astype(int)).mean() < 6
        assert run.ask("add", box=list(truth[frame.frame % 90]), frame=frame.frame)["id"] == 2
        assert livetrack("target", "add", "--box=10,10,40,40", *connect).stdout == "3\n"
        livetrack("target", "remove", 1, *connect)
        assert "no target 1" in refusal("target", "remove", 1, *connect)
        assert "outside" in refusal("target", "add", "--box=900,0,9,9", *connect)
        message = run.wait_for()
        assert [track.id for track in message.tracks] == [2, 3]
        assert overlap(message.tracks[0].box, truth[message.frame % 90]) > 0.5


def test_two_pipelines_share_a_machine(long_clip):
    def address(run):
        return until(lambda: re.search(r"Publishing on (tcp://[\d.]+:\d+)", run.stderr))[1]

    with (
        Run("run", long_clip, "--realtime", "--name", "a", address="default") as first,
        Run("run", long_clip, "--realtime", "--name", "b", address="default") as second,
    ):
        for run, name in ((first, "a"), (second, "b")):
            assert next(live.subscribe(address=address(run), timeout=30)).camera == name
        assert "is taken" in first.stderr + second.stderr
        assert "Cannot publish" in refusal("run", long_clip, "--publish", address(first))


def test_a_silent_address_times_out():
    with pytest.raises(TimeoutError):
        next(live.subscribe(address="tcp://127.0.0.1:9", timeout=0.05))


def test_tracking_goes_on_while_a_method_compiles_and_its_target_is_still_found(clip, truth, tmp_path):
    livetrack("run", clip, "--realtime", "--seconds", 1)
    # This user's cache, but for the one method.
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "livetrack")
    shutil.copytree(usual, tmp_path / "livetrack", ignore=shutil.ignore_patterns("ellipse.*", "*.tmp*"))
    with Run("run", clip, "--loop", "--no-auto", env={**os.environ, "XDG_CACHE_HOME": str(tmp_path)}) as run:
        seen = run.wait_for().frame
        with ThreadPoolExecutor() as pool:
            reply = pool.submit(run.ask, "add", box=list(truth[seen % 90]), frame=seen, method="ellipse")
            track = psutil.Process(run.node("track")["pid"])
            until(track.children)
            assert not run.wait_for().tracks
            assert reply.result()["id"] == 1
        run.wait_for("tracks", lambda one: overlap(one.tracks[0].box, truth[one.frame % 90]) > 0.6, 30)
        assert not track.children() and "Restarting" not in run.stderr
