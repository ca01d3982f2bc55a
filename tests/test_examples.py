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
from tests.support.running import Camera, Run, box_flag, require

EXAMPLES = Path(__file__).parent.parent / "examples"


def test_a_node_of_ones_own_counts_crossings(camera_clip):
    with (
        Camera(camera_clip) as camera,
        Run(
            "launch",
            EXAMPLES / "counter.toml",
            env={**os.environ, "CAMERA_URL": camera.url},
        ) as run,
    ):
        for _, body in receive(["counts"], run.address, timeout=120):
            counts = msgpack.unpackb(body)
            if min(counts["leftward"], counts["rightward"]) == 2 or counts["frame"] > 900:
                break
    # The object goes round every 90 frames, and crosses once each way.
    assert min(counts["leftward"], counts["rightward"]) == 2
    assert max(counts["leftward"], counts["rightward"]) <= counts["frame"] // 90 + 1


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
