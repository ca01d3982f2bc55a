"""Calibration from vehicles, through the commands: python -m tests.benchmarks.junctions KIND FIRST LAST

Each seed from FIRST to LAST draws a camera, roads and 24 s of traffic. KIND is one of KINDS.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np

from live.measure.calibration import read_calibration
from live.measure.camera import Camera
from live.video.demo import Walker
from tests.support import clips
from tests.support.junction import Junction, middle_of, speed_errors, traffic, unit
from tests.support.running import LIVETRACK, livetrack, logged

KINDS = ("junction", "mixed", "road", "mixed-road")
SECONDS = 24


def draw(kind, seed):
    rng, size = np.random.default_rng(seed), [(960, 540), (640, 360), (768, 576)][seed % 3]
    tilt, fov, distance, roll = rng.uniform((15, 45, 20, -6), (45, 80, 32, 6))
    camera = Camera(
        size, size[0] / 2 / np.tan(np.radians(fov / 2)), tilt, roll, distance * np.sin(np.radians(tilt))
    )
    first = rng.uniform(0, 180)
    roads = [first] if "road" in kind else [first, first + rng.choice([90, 90, 60, 115])]
    vehicles = traffic(camera, roads, SECONDS, seed, turning=0.25 * (seed % 2) * (len(roads) - 1))
    walkers = []
    for delay in range(3 * ("mixed" in kind)):
        middle, way = 0.8 * middle_of(camera) + rng.uniform(-4, 4, 2), 8 * unit(rng.uniform(0, 360))
        shirt = tuple(rng.integers(30, 230, 3).tolist())
        walkers.append(
            Walker(tuple(middle - way), tuple(middle + way), rng.uniform(1.5, 1.9), shirt, delay=delay)
        )
    return Junction(camera, roads, vehicles, walkers, shake=0.5 * (seed % 4 == 3))


def trial(scene, fps, folder):
    times, true = np.arange(0, SECONDS, 1 / fps), scene.camera
    noise = np.random.default_rng(0).normal(0, 2, (*scene.size[::-1], 3)).round().astype(np.int16)
    frames = [
        cv2.add(scene.frame(at), np.roll(noise, 97 * k, 1), dtype=cv2.CV_8U) for k, at in enumerate(times)
    ]
    video, file = clips.write(folder / "roads.mp4", frames, stamps=times, crf="20"), folder / "c.json"
    words = ["calibrate", video, "--out", file, "--camera-height", str(true.height_m)]
    if (done := subprocess.run([LIVETRACK, *words], capture_output=True, text=True)).returncode:
        return done.stderr.strip(), []
    found = read_calibration(file).camera
    livetrack("run", video, "--calibration", file, "--log", folder)
    speeds = speed_errors(scene, logged(folder), logged(folder, "measures"))
    return (
        f"tilt {found.tilt_deg - true.tilt_deg:+.2f}°, roll {found.roll_deg - true.roll_deg:+.2f}°, "
        f"focal length {found.focal_px / true.focal_px - 1:+.1%}, "
        f"median speed {np.median(np.hstack(speeds)):+.1%}"
    ), speeds


def main():
    cv2.setNumThreads(0)
    kind, first, last = sys.argv[1:]
    assert kind in KINDS, KINDS
    speeds = []
    for seed in range(int(first), int(last) + 1):
        with tempfile.TemporaryDirectory() as folder:
            line, errors = trial(draw(kind, seed), [25, 15, 10, 15][seed % 4], Path(folder))
        speeds += errors
        print(f"{seed}: {line}", flush=True)
    if speeds:
        vehicles, frames = np.abs([np.median(one) for one in speeds]), np.abs(np.hstack(speeds))
        print(
            f"speeds within 5%: {(vehicles < 0.05).sum()} of {len(vehicles)} vehicles, by their medians "
            f"(mean error {vehicles.mean():.1%}), and {np.mean(frames < 0.05):.0%} of frames"
        )


if __name__ == "__main__":
    main()
