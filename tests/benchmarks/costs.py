"""CPU a frame of `live.Tracker` beside CSRT: python -m tests.benchmarks.costs PYTHON CLIP...

PYTHON has OpenCV's contrib build, for CSRT. Each CLIP is a folder with video.mp4, and either outline.json or
a truth.json with `boxes`. The trackers take turns on the start of each clip, so they meet the same machine.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import cv2
import numpy as np

FRAMES = 60
OUTLINE_METHODS = ("snake", "condensation", "metropolis", "cascade")


def first_shape(folder):
    if (folder / "outline.json").exists():
        return np.array(json.loads((folder / "outline.json").read_text()), np.float32)
    return np.array(json.loads((folder / "truth.json").read_text())["boxes"][0])


def cost(tracker, start, folder):
    """In milliseconds."""
    video, frames = cv2.VideoCapture(str(folder / "video.mp4")), []
    while len(frames) < FRAMES and (got := video.read())[0]:
        frames.append(got[1])
    tracker.init(frames[0], start)
    started = time.process_time()
    for frame in frames[1:]:
        tracker.update(frame)
    return 1000 * (time.process_time() - started) / (len(frames) - 1)


def csrt(folder):
    shape = first_shape(folder)
    box = cv2.boundingRect(shape) if shape.ndim == 2 else shape.round().astype(int).tolist()
    print(cost(cv2.TrackerCSRT_create(), box, folder))


def main():
    cv2.setNumThreads(0)
    if sys.argv[1:2] == ["csrt"]:  # in the other Python, which has no livetrack
        return csrt(Path(sys.argv[2]))
    import live

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("python", metavar="PYTHON")
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    parser.add_argument("--model")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    settings = dict(one.split("=") for one in options.set)
    methods, rows = OUTLINE_METHODS if first_shape(options.clips[0]).ndim == 2 else (None,), []
    for folder in options.clips:
        peer = float(subprocess.check_output([options.python, __file__, "csrt", folder]))
        trackers = (live.Tracker(method, model=options.model, **settings) for method in methods)
        rows.append([peer, *(cost(tracker, first_shape(folder), folder) for tracker in trackers)])
    means = np.mean(rows, axis=0)
    for name, spent in zip(("CSRT", *methods), means):
        print(f"{name or 'default':13} {spent:5.1f} ms {spent / means[0]:5.2f}×")


if __name__ == "__main__":
    main()
