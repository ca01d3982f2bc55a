"""The programs in examples/, against a running pipeline."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import msgpack

from live.bus.client import receive
from live.imaging.geometry import overlap
from tests.support import clips
from tests.support.running import Camera, Run, box_flag, require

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


def test_a_detector_starts_one_target_for_one_thing(clip, truth):
    with Run("run", clip, "--loop", "--no-auto", "--publish-frames") as run:
        run.wait_for()
        detector = subprocess.Popen([sys.executable, EXAMPLES / "detector.py", run.address])
        try:
            found = run.wait_for("tracks", lambda message: message.tracks)
            later = run.wait_for("tracks", lambda message: message.frame > found.frame + 60)
            assert detector.poll() is None
        finally:
            detector.kill()
            detector.wait()
    [track] = later.tracks
    assert track.id == 1 and overlap(track.box, truth[later.frame % 90]) > 0.4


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
