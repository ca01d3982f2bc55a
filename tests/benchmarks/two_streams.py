"""`python -m tests.benchmarks.two_streams`: how a second stream keeps step, and when messages come."""

import tempfile
from pathlib import Path

import numpy as np

from tests.pipeline.test_second_stream import GATE, LARGE, SMALL, camera, clip_errors, numbers_until_crossings
from tests.support.diary import query
from tests.support.filming import Stream
from tests.support.onvif_camera import LOGIN
from tests.support.phone import Phone
from tests.support.running import Run

CASES = {
    "together, no sender reports": ({"reports": False}, {"reports": False}),
    "0.2 s later, no sender reports": ({"reports": False}, {"reports": False, "delay": 0.2}),
    "0.8 s later, no sender reports": ({"reports": False}, {"reports": False, "delay": 0.8}),
    "0.8 s later": ({}, {"delay": 0.8}),
    "0.5 s sooner": ({"delay": 0.5}, {}),
    "both start with old frames": ({"replays": True, "key_seconds": 4}, {"replays": True, "key_seconds": 4}),
}


def main():
    for name, (small, large) in CASES.items():
        with (
            tempfile.TemporaryDirectory() as folder,
            camera(small=Stream(SMALL, **small), large=Stream(LARGE, **large)) as filming,
            Phone() as phone,
        ):
            words = [
                filming.url("rtsp", "/small", LOGIN),
                "--record-from",
                filming.url("rtsp", "/large", LOGIN),
            ]
            outputs = ["--clips", folder, "--state", f"{folder}/state", "--notify", phone.address("ntfy")]
            with Run("run", *words, *GATE, *outputs, "--publish-frames") as run:
                numbers = numbers_until_crossings(run, 9)
                run.stop()
            errors = np.abs(clip_errors(Path(folder), numbers))
            [(first,)] = query(
                f"{folder}/state/history.sqlite", "SELECT min(time) FROM events WHERE is_notable"
            )
            delays = [round(one.time - first, 2) for one in phone.messages]
            print(f"{name}: seconds out at each crossing {errors.round(2)}; messages after {delays} s")


if __name__ == "__main__":
    main()
