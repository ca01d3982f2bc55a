"""The programs in examples/, against a running pipeline."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import msgpack

from live.bus.client import receive
from live.imaging.geometry import overlap
from tests.support import clips
from tests.support.running import Camera, Run, box_flag, livetrack, logged, require

EXAMPLES = Path(__file__).parent.parent / "examples"


def test_a_node_of_ones_own_reports_tailgating(frames, truth, tmp_path):
    pair = [clips.paste(frame, truth[index - 24], 2, (220, 90, 30)) for index, frame in enumerate(frames)]
    with (
        Camera(clips.write(tmp_path / "pair.ts", pair)) as camera,
        Run("launch", EXAMPLES / "tailgating.toml", env={**os.environ, "CAMERA_URL": camera.url}) as run,
    ):
        found = msgpack.unpackb(next(receive(["tailgating"], run.address, timeout=120))[1])
    assert found["line"] == "door" and found["leader"] != found["follower"]
    assert abs(found["seconds"] - 24 / 30) < 0.4


def test_a_detector_of_ones_own_names_its_targets(clip, truth, tmp_path):
    shutil.copy(EXAMPLES / "detector.py", tmp_path)
    (tmp_path / "site.toml").write_text((EXAMPLES / "detector.toml").read_text() + "log = '.'")
    livetrack("launch", tmp_path / "site.toml", env={**os.environ, "CAMERA_URL": str(clip)})
    [track] = logged(tmp_path)[-1]["tracks"]
    assert (track["id"], track["label"]) == (1, "red") and overlap(track["box"], truth[-1]) > 0.6


def test_javascript_reads_the_wire(clip, truth):
    require(shutil.which("node") and (EXAMPLES / "node_modules").exists(), "Node.js with zeromq")
    with (
        Run("run", clip, "--loop", box_flag(truth[0])) as run,
        subprocess.Popen(
            ["timeout", "120", "node", EXAMPLES / "subscriber.mjs", run.address], stdout=subprocess.PIPE
        ) as node,
    ):
        line = node.stdout.readline()
        node.terminate()
    message = json.loads(line)
    assert message["camera"] == "cam0" and overlap(message["boxes"][0], truth[message["frame"] % 90]) > 0.5
