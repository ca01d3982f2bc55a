"""Metres and counts from a file: python -m tests.benchmarks.survey DATA [DETECTOR.onnx…]

DATA has people/pets, people/square and traffic/…, each with a video.mp4 and a truth.json. That holds rows of
frame, id, x, y, w, h under `people`, and for the first two the true `camera`.
"""

import json
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import live
from live.imaging.geometry import overlap, place
from live.measure.camera import Camera
from tests.benchmarks.marks import marked
from tests.support.running import livetrack

LINES = {"a": [[190, 280], [330, 280]], "b": [[330, 280], [460, 280]], "c": [[760, 170], [760, 310]]}
SEEDS = range(3)


def paths_from_marks(clip, size, middle, sides, seed, scratch):
    """With a pixel of error in each mark. Also gives the labels, the true camera and the one found."""
    truth, file = json.loads((clip / "truth.json").read_text()), scratch / "ground.json"
    camera = Camera(size, **truth["camera"])
    pixels, places = marked(camera, middle, sides, 0)
    rows = np.c_[pixels + np.random.default_rng(seed).normal(0, 1, (4, 2)), places]
    marks = (",".join(map(str, row)) for row in rows)
    livetrack("calibrate", clip / "video.mp4", "--out", file, "--overwrite", "--ground", *marks)
    results = live.track(clip / "video.mp4", calibration=file, seed=seed)
    paths = pd.DataFrame(row for result in results for row in result.rows()).query("state != 'lost'")
    return paths, np.array(truth["people"]), camera, json.loads(file.read_text())["camera"]


def square(clip, scratch):
    for sides, middle in (((6, 12), (0, 14)), ((2.5, 5), (0, 11))):
        for seed in SEEDS:
            paths, labels, camera, found = paths_from_marks(clip, (960, 540), middle, sides, seed, scratch)
            errors = [
                path.speed_m_s.median() / labelled_speed(path, labels, camera) - 1
                for _, path in paths.dropna(subset="speed_m_s").groupby("id")
            ]
            height = found["height_m"] / camera.height_m - 1
            speeds = f"mean error {np.abs(errors).mean():.1%}, worst {np.abs(errors).max():.1%}"
            print(f"square, {sides} m, seed {seed}: height {height:+.1%}; {len(errors)} speeds: {speeds}")


def labelled_speed(path, labels, camera, fps=25):
    """The median over the same frames, each of the second before it."""
    middle = path.iloc[len(path) // 2]
    here = labels[labels[:, 0] == middle.frame]
    own = labels[labels[:, 1] == here[overlap(here[:, 2:], middle[list("xywh")]).argmax(), 1]]
    places = {row[0]: camera.ground(place(row[2:])) for row in own}
    frames = [frame for frame in path.frame if {frame, frame - fps} <= places.keys()]
    return np.median([np.linalg.norm(places[frame] - places[frame - fps]) for frame in frames])


def pets(clip, scratch):
    for seed in SEEDS:
        paths, *_ = paths_from_marks(clip, (768, 576), (0, 23), (8, 10), seed, scratch)
        steps = np.hypot(*paths.groupby("id")[["right_m", "ahead_m"]].diff().dropna().to_numpy().T)
        placed = paths.right_m.notna().mean()
        print(
            f"PETS, seed {seed}: {placed:.1%} placed; {(steps > 1).sum()} of {len(steps)} steps over a metre"
        )


def traffic(clip, detector):
    for seed in SEEDS:
        results = live.track(
            clip / "video.mp4", detector=detector, detect="car,bus,truck", line=LINES, seed=seed
        )
        crossings = [event.name for result in results for event in result.events if event.kind == "cross"]
        print(f"traffic, {Path(detector).name}, seed {seed}:", [crossings.count(name) for name in LINES])


def speed(video):
    ratios = []
    for _ in range(5):
        times = [time.perf_counter()]
        for run in (lambda: livetrack("run", video), lambda: [one.rows() for one in live.track(video)]):
            run()
            times.append(time.perf_counter())
        command, call = (later - earlier for earlier, later in pairwise(times))
        ratios.append(call / command)
    print(
        f"live.track over livetrack run: {np.median(ratios):.2f}, from {min(ratios):.2f} to {max(ratios):.2f}"
    )


def main():
    data, *detectors = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        square(Path(data, "people/square"), Path(scratch))
        pets(Path(data, "people/pets"), Path(scratch))
    for detector in detectors:
        traffic(next(Path(data, "traffic").iterdir()), detector)
    speed(Path(data, "people/pets/video.mp4"))


if __name__ == "__main__":
    main()
