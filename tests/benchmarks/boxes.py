"""The accuracy of `live.Tracker` on labelled clips: python -m tests.benchmarks.boxes CLIP...

Each CLIP is a folder with video.mp4 and truth.json, whose `boxes` has an [x, y, w, h] for each frame, or null
where the target is hidden. Every third clip by name is held out. To judge a change, --save a run before it,
and give that file to --against after it.
"""

import argparse
import json
from itertools import pairwise, product
from multiprocessing import Pool
from pathlib import Path
from unittest import mock

import cv2
import numpy as np

import live
from live.imaging.geometry import centre, overlap
from tests.support import clips

COPIES = {
    "filmed": (False, False),
    "mirrored": (True, False),
    "reversed": (False, True),
    "both": (True, True),
}
FIGURES = ("auc", "precision", "misled", "withheld", "within 5", "held", "admitted", "refound")
BANDS = (0, 0.15, 0.35, 0.5, 0.7, 0.9, 1.01)
RESAMPLES = 5000
WITHOUT = {
    "foreground": ("boxes.appearance._CONTRAST_WEIGHT", 0),
    "change": ("boxes.foreground._MAX_CHANGE_ODDS", 1),
    "memory": ("boxes.memory._PROBATION_SECONDS", np.inf),
    "scenery": ("boxes.trust._SCENERY_GAIN", 0),
    "rival": ("targets.redetection._BRIEF_DOUBT_FRAMES", np.inf),
    "scale": ("boxes.fused._SIZE_SPREAD", np.array([0, 0, 0, 0.015])),
    "aspect": ("boxes.fused._SIZE_SPREAD", np.array([0, 0, 0.025, 0])),
    "lighting": ("boxes.lighting.Light.differs_from", lambda *_: False),
}


def copy_of(frames, truth, name, stride):
    mirrored, backward = COPIES[name]
    if mirrored:
        truth = truth * (-1, 1, 1, 1) + np.outer(frames[0].shape[1] - truth[:, 2], (1, 0, 0, 0))
        frames = [cv2.flip(frame, 1) for frame in frames]
    order = np.arange(len(frames))[:: -1 if backward else 1]
    order = order[np.isfinite(truth[order, 0]).argmax() :: stride]
    return [frames[index] for index in order], truth[order]


def follow(frames, truth, seed, fps, options):
    """Rows of overlap, error of the centre, whether it said `tracking`, and confidence."""
    tracker = live.Tracker(options.method, seed, fps=fps, **dict(one.split("=") for one in options.set))
    tracker.init(frames[0], truth[0])
    tracks = [tracker.track]
    for frame in frames[1:]:
        tracker.update(frame)
        tracks.append(tracker.track)
    boxes = np.array([track.box for track in tracks])
    errors = np.hypot(*centre(boxes.T) - centre(truth.T))
    said = [(track.state == "tracking", track.confidence) for track in tracks]
    return np.column_stack([np.nan_to_num(overlap(boxes, truth)), errors, said])


def runs_of(job):
    folder, options = job
    cv2.setNumThreads(0)
    if options.without:
        name, value = WITHOUT[options.without]
        mock.patch(f"live.tracking.{name}", value).start()
    frames, times = clips.read(folder / "video.mp4")
    boxes = json.loads((folder / "truth.json").read_text())["boxes"]
    truth = np.array([box or [np.nan] * 4 for box in boxes], float)
    fps = 1 / np.median(np.diff(times)) / options.stride
    return [
        follow(*copy_of(frames, truth, name, options.stride), seed, fps, options)
        for name, seed in product(options.copies, range(options.seeds))
    ]


def figures(run):
    overlaps, errors, claimed = run[:, 0], run[:, 1], run[:, 2] > 0
    visible = np.isfinite(errors)
    returned = visible & (np.cumsum(~visible) > 0)
    return [
        (overlaps[visible, None] > np.linspace(0, 1, 21)).mean(),
        (errors[visible] <= 20).mean(),
        (claimed & (overlaps == 0)).mean(),
        (~claimed & (overlaps >= 0.5)).mean(),
        (errors[visible] <= 5).mean(),
        np.cumprod(~(errors > 10)).sum(),  # frames
        # These two say something only where the target goes away.
        (~claimed & ~visible).sum() / max((~visible).sum(), 1),
        (claimed & returned & (overlaps >= 0.3)).sum() / max(returned.sum(), 1),
    ]


def report(title, scores, earlier):
    print(f"{title}, {len(scores)} clips")
    for column, figure in enumerate(FIGURES):
        line = f"  {figure:10}{np.mean([row[column] for row in scores.values()]):.3f}"
        if earlier:
            gains = [row[column] - earlier[name][column] for name, row in scores.items()]
            means = np.random.default_rng(0).choice(gains, (RESAMPLES, len(gains))).mean(axis=1)
            low, high = np.percentile(means, (2.5, 97.5))
            line += f"   {np.mean(gains):+.3f}, 95% interval over clips {low:+.3f} to {high:+.3f}"
        print(line)


def report_calibration(runs):
    overlaps, _, _, confidences = np.concatenate(runs).T
    print("  confidence    frames  overlap of 0.5  no overlap")
    for low, high in pairwise(BANDS):
        band = overlaps[(low <= confidences) & (confidences < high)]
        if len(band):
            shares = len(band) / len(overlaps), (band >= 0.5).mean(), (band == 0).mean()
            print(f"  {low:.2f} to {min(high, 1):.2f}", "{:7.3f} {:15.3f} {:11.3f}".format(*shares))


def parse():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    parser.add_argument("--held-out", action="store_true", help="score the held-out clips too, apart")
    parser.add_argument("--copies", nargs="+", choices=COPIES, default=list(COPIES))
    parser.add_argument("--seeds", type=int, default=1, help="runs of each copy")
    parser.add_argument("--stride", type=int, default=1, help="use one frame in this many")
    parser.add_argument("--method")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--without", choices=WITHOUT, help="switch one part off")
    parser.add_argument("--save", type=Path)
    parser.add_argument("--against", type=Path)
    return parser.parse_args()


def main():
    options = parse()
    earlier = options.against and json.loads(options.against.read_text())
    folders = sorted(options.clips, key=lambda folder: folder.name)
    parts = {"tuning": [folder for folder in folders if folder not in folders[2::3]]}
    if options.held_out:
        parts |= {"held out": folders[2::3], "all": folders}
    else:
        folders = parts["tuning"]
    with Pool() as pool:
        runs = dict(zip(folders, pool.map(runs_of, [(folder, options) for folder in folders], 1)))
    scores = {folder.name: np.mean([*map(figures, runs[folder])], axis=0).tolist() for folder in folders}
    for title, part in parts.items():
        if part:
            report(title, {folder.name: scores[folder.name] for folder in part}, earlier)
            report_calibration([run for folder in part for run in runs[folder]])
    if options.save:
        options.save.write_text(json.dumps(scores))


if __name__ == "__main__":
    main()
