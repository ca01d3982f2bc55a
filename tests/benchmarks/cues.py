"""The AUC of `fused` with each part switched off: python -m tests.benchmarks.cues CLIP...

Each CLIP is a folder with video.mp4 and truth.json, whose `boxes` has an [x, y, w, h] for each frame.
"""

import json
import sys
from multiprocessing import Pool
from pathlib import Path
from unittest import mock

import cv2
import numpy as np

import live
from live.imaging.geometry import overlap
from live.tracking.boxes import correlation, fused
from live.tracking.filter import cue_weights
from tests.support import clips

_finish_features = correlation._finish_features


def _colourless(features, planes, likeness, nearby, taper):
    flat = np.full_like(likeness, 0.5)
    _finish_features(features, (planes[0], flat, flat), flat, flat, taper)


WITHOUT = {
    "nothing": (fused, "_CUE_PRIORS", fused._CUE_PRIORS),
    "the colour map": (fused, "_CUE_PRIORS", np.multiply(fused._CUE_PRIORS, (1, 1, 0))),
    "colour inside the correlation filter": (correlation, "_finish_features", _colourless),
    "the first-frame filter": (fused, "_CUE_PRIORS", np.multiply(fused._CUE_PRIORS, (0, 1, 1))),
    "scale": (fused, "_SIZE_SPREAD", fused._SIZE_SPREAD * (1, 1, 0, 1)),
    "aspect": (fused, "_SIZE_SPREAD", fused._SIZE_SPREAD * (1, 1, 1, 0)),
    "adaptive weights": (cue_weights, "_LEARNING_RATE", 0),
    "the block-matching proposal": (fused, "region_shift", lambda _: None),
}


def auc(frames, truth):
    tracker, boxes = live.Tracker("fused"), [truth[0]]
    tracker.init(frames[0], truth[0])
    for frame in frames[1:]:
        tracker.update(frame)
        boxes.append(tracker.track.box)
    return (overlap(boxes, truth)[:, None] > np.linspace(0, 1, 21)).mean()


def scores(folder):
    cv2.setNumThreads(0)
    frames = clips.read(folder / "video.mp4")[0]
    truth = np.array(json.loads((folder / "truth.json").read_text())["boxes"], float)
    mirrored = truth.copy()
    mirrored[:, 0] = frames[0].shape[1] - truth[:, 0] - truth[:, 2]
    turned = [cv2.flip(frame, 1) for frame in frames[::-1]], mirrored[::-1]
    rows = []
    for patch in WITHOUT.values():
        with mock.patch.object(*patch):
            rows.append([auc(frames, truth), auc(*turned)])
    return rows


def main():
    with Pool() as pool:
        table = np.mean(pool.map(scores, map(Path, sys.argv[1:]), 1), axis=0)
    for name, (filmed, turned) in zip(WITHOUT, table):
        print(f"without {name:38} as filmed {filmed:.3f}   mirrored and reversed {turned:.3f}")


if __name__ == "__main__":
    main()
