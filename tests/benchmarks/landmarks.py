"""The error and cost of landmarks: python -m tests.benchmarks.landmarks TRAINING CLIP...

TRAINING holds a folder for each person, of pictures beside their .pts files. Each CLIP is a folder with
video.mp4 and truth.json, whose `landmarks` has the points of each frame, or null. A clip that has the name of
a folder in TRAINING shows that person, so it is also tried with a model that has not seen them.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from unittest import mock

import cv2
import numpy as np

COPIES = {"filmed": (0, 1), "mirrored": (1, 1), "reversed": (0, -1), "both": (1, -1)}
WITHOUT = {
    "flow": ("flow._FLOW_WEIGHT", 0),
    "appearance": ("appearance._APPEARANCE_WEIGHT", 0),
    "hiding": ("appearance._LEAST_VISIBLE", 1),
    "restarts": ("fusion._RESTART_MARGIN", np.inf),
}


def frames_of(clip):
    video, frames = cv2.VideoCapture(str(clip / "video.mp4")), []
    while (got := video.read())[0]:
        frames.append(got[1])
    return frames


def timed(tracker, frames, each=lambda: None):
    """Milliseconds of CPU a frame."""
    started = time.process_time()
    for frame in frames:
        tracker.update(frame)
        each()
    return 1000 * (time.process_time() - started) / len(frames)


def csrt(clip, *box):
    frames, tracker = frames_of(Path(clip)), cv2.TrackerCSRT_create()
    tracker.init(frames[0], [round(float(value)) for value in box])
    print(timed(tracker, frames[1:]))


def copy_of(frames, truth, name, partners):
    mirrored, way = COPIES[name]
    if mirrored:
        truth = [None if one is None else one[partners] * (-1, 1) + (frames[0].shape[1], 0) for one in truth]
        frames = [cv2.flip(frame, 1) for frame in frames]
    first = next(index for index, points in enumerate(truth[::way]) if points is not None)
    return frames[::way][first:], truth[::way][first:]


def follow(frames, truth, model, seed):
    """The error in percent, and milliseconds a frame."""
    import live
    from live.scoring.landmarks import score_landmarks

    tracker = live.Tracker("landmarks", seed, model=model)
    tracker.init(frames[0], truth[0])
    tracks = [tracker.track]
    spent = timed(tracker, frames[1:], lambda: tracks.append(tracker.track))
    return score_landmarks(tracks, truth)["error_percent"], spent


def compare(options, scratch):
    from live.imaging.geometry import bounds
    from live.learning.labelled import read_labelled
    from live.learning.landmarks import learn_landmarks, mirror_partners
    from live.scoring.landmarks import read_labels

    def learned(left_out):
        folders = [one for one in sorted(options.training.iterdir()) if one.name != left_out]
        model = learn_landmarks(read_labelled(folders, print), options.phases)
        model.save(path := Path(scratch, f"without-{left_out}.npz"))
        return path, mirror_partners(model.mean)

    (everyone, partners), rows, peer = learned(None), [], []
    print(f"{'error, %':24}no model     model  stranger")
    for clip in options.clips:
        frames = frames_of(clip)
        truth = read_labels(clip / "truth.json", len(frames))
        stranger = learned(clip.name)[0] if (options.training / clip.name).exists() else everyone
        for name in options.copies:
            copy = copy_of(frames, truth, name, partners)
            runs = product((None, everyone, stranger), range(options.seeds))
            rows.append(np.reshape([follow(*copy, *run) for run in runs], (3, -1, 2)).mean(axis=1))
            print(f"{clip.name:12}{name:10}", *(f"{error:9.2f}" for error in rows[-1][:, 0]), flush=True)
            if options.csrt and name == "filmed":
                command = [options.csrt, __file__, "csrt", clip, *map(str, bounds(truth[0]))]
                peer.append([float(subprocess.check_output(command)), *rows[-1][:, 1]])
    errors, costs = np.mean(rows, axis=0).T
    print(f"{'mean':22}", *(f"{error:9.2f}" for error in errors))
    print(f"{'ms a frame':22}", *(f"{cost:9.2f}" for cost in costs))
    if peer:
        baseline, *costs = np.mean(peer, axis=0)
        print(f"over CSRT's {baseline:4.1f} ms   ", *(f"{cost / baseline:9.2f}" for cost in costs))


def main():
    cv2.setNumThreads(0)
    if sys.argv[1:2] == ["csrt"]:  # in the other Python, which has no livetrack
        return csrt(*sys.argv[2:])
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("training", type=Path, metavar="TRAINING")
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    parser.add_argument("--csrt", metavar="PYTHON", help="one with OpenCV's contrib build, to compare cost")
    parser.add_argument("--copies", nargs="+", choices=COPIES, default=list(COPIES))
    parser.add_argument("--seeds", type=int, default=1, help="runs of each copy")
    parser.add_argument("--phases", type=int, default=5)
    parser.add_argument("--without", choices=WITHOUT, help="switch one part off")
    options = parser.parse_args()
    if options.without:
        name, value = WITHOUT[options.without]
        mock.patch(f"live.tracking.landmarks.{name}", value).start()
    with tempfile.TemporaryDirectory() as scratch:
        compare(options, scratch)


if __name__ == "__main__":
    main()
