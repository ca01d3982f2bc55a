"""Automatic targets and line counts on labelled clips: python -m tests.benchmarks.scenes CLIP...

Each CLIP is a folder with video.mp4, and one of:
- masks.npz, whose `masks` are 0 on scenery, 1 on what moves, and more where that is not known;
- truth.json, whose `people` are rows of frame, id, x, y, w and h, with frames and pixels counted from 0;
- nothing else, if nobody is in view.
"""

import argparse
import json
import tempfile
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from live.imaging.geometry import place
from live.results.log import read_log
from live.scoring.mot import score_mot
from tests.support import clips
from tests.support.running import livetrack, logged

COPIES = ("filmed", "mirrored", "reversed", "halved", "shrunk")
LINES = {"west": (0.35, 0, 0.35, 1), "east": (0.7, 0.2, 0.62, 0.9), "across": (0, 0.52, 1, 0.52)}
TO_MOT = np.array([1, 0, 1, 1, 0, 0])
SMALLEST_THING, MOVING_SHARE, FEWEST_FRAMES = 0.002, 0.2, 5
DEAD_BAND = 0.1  # of a person's height


def altered_images(images, copy):
    if copy == "mirrored":
        return [cv2.flip(image, 1) for image in images]
    if copy == "shrunk":
        size = [side // 4 * 2 for side in images[0].shape[1::-1]]
        smoothing = cv2.INTER_AREA if images[0].ndim == 3 else cv2.INTER_NEAREST
        return [cv2.resize(image, size, interpolation=smoothing) for image in images]
    return images[:: {"reversed": -1, "halved": 2}.get(copy, 1)]


def altered_people(rows, copy, count, width):
    frame, id, x, y, w, h = rows.T
    return {
        "mirrored": np.c_[frame, id, width - x - w, y, w, h],
        "reversed": np.c_[count - 1 - frame, rows[:, 1:]],
        "halved": np.c_[frame / 2, rows[:, 1:]][frame % 2 == 0],
        "shrunk": np.c_[frame, id, rows[:, 2:] / 2],
    }.get(copy, rows)


def against_masks(log, masks):
    """The harmonic mean of the things that boxes half cover, and the boxes in which enough moves."""
    found, real = [], defaultdict(list)
    for message, mask in zip(log, masks):
        boxed = np.zeros_like(mask)
        for track in (track for track in message.tracks if track.state == "tracking"):
            left, top, right, bottom = (
                np.cumsum(np.reshape(track.box, (2, 2)), 0).round().clip(0).astype(int).flat
            )
            inside = mask[top:bottom, left:right]
            still, moving = np.count_nonzero(inside == 0), np.count_nonzero(inside == 1)
            if 2 * (still + moving) > inside.size:
                boxed[top:bottom, left:right] = 1
                real[track.id].append(moving >= MOVING_SHARE * (still + moving))
        things = cv2.connectedComponents(np.uint8(mask == 1))[1].ravel()
        areas, covered = (np.bincount(things, weights)[1:] for weights in (None, boxed.ravel()))
        found.extend((2 * covered >= areas)[areas >= SMALLEST_THING * mask.size])
    recall, precision = np.mean(found), np.mean(np.concatenate([*real.values()] or [[0]]))
    false = [id for id, ones in real.items() if len(ones) >= FEWEST_FRAMES and np.mean(ones) < MOVING_SHARE]
    return {"f": 2 * recall * precision / (recall + precision or 1), "false targets": len(false)}


def crossings(people, start, end):
    """The frames in which labelled feet cross a line, and whether each goes in."""
    for id in np.unique(people[:, 1]):
        rows = np.array(sorted(people[people[:, 1] == id].tolist()))
        feet = (np.array([place(box) for box in rows[:, 2:]]) @ (1, 1j) - start) / (end - start)
        clear = np.abs(feet.imag * abs(end - start)) > DEAD_BAND * rows[:, 5]
        frames, feet = rows[clear, 0], feet[clear]
        for k in np.flatnonzero(np.diff(feet.imag > 0)) + 1:
            if 0 <= feet[k].real <= 1:
                yield frames[k], feet[k].imag > 0


def against_crossings(messages, people, size, fps):
    """A crossing is right if a labelled one goes the same way within a second."""
    right = total = 0
    for name, ends in LINES.items():
        truth = np.reshape([*crossings(people, *(np.reshape(ends, (2, 2)) * size) @ (1, 1j))], (-1, 2))
        told = [
            (message["frame"], event["direction"] == "in")
            for message in messages
            for event in message["events"]
            if event["kind"] == "cross" and event["name"] == name
        ]
        alike = (np.abs(np.reshape(told, (-1, 1, 2)) - truth) <= (fps, 0)).all(axis=2)
        right, total = right + alike[linear_sum_assignment(alike, True)].sum(), total + sum(alike.shape)
    return {"crossings f": 2 * right / max(total, 1)}


def altered_video(folder, copy, scratch):
    """The copy's file, and the frames as they were filmed."""
    video = folder.absolute() / "video.mp4"
    frames, times = clips.read(video)
    if copy != "filmed":
        stamps = np.subtract(times, times[0])[:: 2 if copy == "halved" else 1]
        video = clips.write(scratch / "video.mp4", altered_images(frames, copy), stamps=stamps, g="250")
    return video, frames


def score(folder, copy, seed, scratch):
    video, frames = altered_video(folder, copy, scratch)
    lines = [f"--line={name}={','.join(map(str, ends))}" for name, ends in LINES.items()]
    livetrack("run", video, "--log", scratch / "log", "--seed", seed, *lines)
    log = read_log(scratch / "log")
    if (folder / "masks.npz").exists():
        return against_masks(
            log, altered_images([*np.load(folder / "masks.npz")["masks"].astype(np.uint8)], copy)
        )
    if not (folder / "truth.json").exists():
        return {"ids": len({track.id for message in log for track in message.tracks})}
    people = np.array(json.loads((folder / "truth.json").read_text())["people"], float)
    people = altered_people(people, copy, len(frames), frames[0].shape[1])
    identities = score_mot(log, people + TO_MOT)
    counts = against_crossings(
        logged(scratch / "log", "events"), people, log[0].size, 1 / (log[1].pts - log[0].pts)
    )
    return {key: identities[key] for key in ("mota", "idf1")} | counts


def tabulate(folders, copy, score, settings):
    """Prints a row for each clip, and their means. Gives each figure's column."""
    columns = defaultdict(list)
    for folder in folders:
        with tempfile.TemporaryDirectory() as scratch:
            figures = score(folder, copy, settings, Path(scratch))
        print(
            f"{copy:9}{folder.name:24}",
            *(f"{key} {value:.3f} " for key, value in figures.items()),
            flush=True,
        )
        for key, value in figures.items():
            columns[key].append(value)
    print(f"{copy:9}{'mean':24}", *(f"{key} {np.mean(values):.3f} " for key, values in columns.items()))
    return columns


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    parser.add_argument("--copies", nargs="+", choices=COPIES, default=COPIES)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for copy in options.copies:
        tabulate(options.clips, copy, score, options.seed)


if __name__ == "__main__":
    main()
