"""When, how well and at what cost a model's shape is found: python -m tests.benchmarks.finding MODEL CLIP...

Each CLIP is a folder with video.mp4, whose first 150 frames are tried as filmed and mirrored. With masks.npz,
what was found is followed by `condensation`, which gives the overlaps and a cost to compare with.
"""

import sys
import time
from itertools import islice
from pathlib import Path

import av
import cv2
import numpy as np
from threadpoolctl import threadpool_limits

import live
from live.imaging.picture import Picture
from live.tracking.outlines.finding import Finder, warm_up_finding
from live.tracking.outlines.polygon import filled
from live.tracking.targets.models import read_any_model

FRAMES = 150


def timed(spent, call, *given):
    started = time.process_time()
    result = call(*given)
    spent.append(time.process_time() - started)
    return result


def overlap(outline, mask):
    inside = filled(np.array(outline), mask.shape) > 0
    return (inside & (mask > 0)).sum() / (inside | (mask > 0)).sum()


def trial(model, folder, mirrored, searching, following):
    side = -1 if mirrored else 1
    with av.open(str(folder / "video.mp4")) as video:
        frames = [
            one.to_ndarray(format="bgr24")[:, ::side].copy() for one in islice(video.decode(video=0), FRAMES)
        ]
    finder = Finder(read_any_model(model), np.random.default_rng(mirrored))
    for first, frame in enumerate(frames):
        if (outline := timed(searching, finder.step, Picture.from_bgr(frame))) is None:
            continue
        if not (folder / "masks.npz").exists():
            return f"frame {first}"
        masks, tracker = (
            np.load(folder / "masks.npz")["masks"][..., ::side],
            live.Tracker("condensation", model=model),
        )
        tracker.init(frame, outline)
        overlaps = [overlap(outline, masks[first])]
        for later, mask in zip(frames[first + 1 :], masks[first + 1 :]):
            timed(following, tracker.update, later)
            overlaps.append(overlap(tracker.track.contour, mask))
        return f"frame {first}, overlap {overlaps[0]:.2f}, from then on {np.mean(overlaps):.2f}"
    return f"nothing in {len(frames)} frames"


def main():
    cv2.setNumThreads(0)
    threadpool_limits(1)
    warm_up_finding()
    searching, following = [], []
    for folder in map(Path, sys.argv[2:]):
        results = [trial(sys.argv[1], folder, mirrored, searching, following) for mirrored in (0, 1)]
        print(f"{folder.name:20} {results[0]}; mirrored: {results[1]}", flush=True)
    cost = np.median(searching)
    print(
        f"{1000 * cost:.1f} ms a frame"
        + (f", {cost / np.median(following):.2f}× following" if following else "")
    )


if __name__ == "__main__":
    main()
