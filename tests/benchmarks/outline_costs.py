"""Each outline method beside CSRT, in CPU: python -m tests.benchmarks.outline_costs PYTHON CLIP...

PYTHON has OpenCV's contrib build, for CSRT. Each CLIP is a folder with video.mp4 and outline.json.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import cv2
import numpy as np


def cost(make, start_of, folders):
    spent = []
    for folder in folders:
        video, frames = cv2.VideoCapture(str(folder / "video.mp4")), []
        while (got := video.read())[0]:
            frames.append(got[1])
        tracker = make()
        tracker.init(
            frames[0], start_of(np.array(json.loads((folder / "outline.json").read_text()), np.float32))
        )
        for frame in frames[1:]:
            started = time.process_time()
            tracker.update(frame)
            spent.append(time.process_time() - started)
    return 1000 * np.mean(spent)


def main():
    cv2.setNumThreads(0)
    folders = [Path(word) for word in sys.argv[2:]]
    if sys.argv[1] == "csrt":
        return print(cost(cv2.TrackerCSRT_create, cv2.boundingRect, folders))
    import live
    from live.tracking.targets.warmup import warm_up

    csrt = float(subprocess.check_output([sys.argv[1], __file__, "csrt", *folders]))
    print(f"{'CSRT':13} {csrt:5.1f} ms")
    for method in ("snake", "condensation", "metropolis", "cascade"):
        warm_up(method)
        spent = cost(lambda method=method: live.Tracker(method), np.array, folders)
        print(f"{method:13} {spent:5.1f} ms {spent / csrt:5.2f}×")


if __name__ == "__main__":
    main()
