"""How steady the stabiliser makes real clips: python -m tests.benchmarks.stabiliser CLIP...

Each CLIP is a folder with video.mp4. Where it has a truth.json with `camera_motion`, a 2×3 map for each
frame, the measured motion is compared with that. With --stills, the clips' first frames are instead held
still under hostile lights, and cut between.
"""

import argparse
import json
import tempfile
from itertools import pairwise, permutations, product
from pathlib import Path

import cv2
import numpy as np

from live.imaging.geometry import corners, transform
from live.imaging.picture import Picture
from live.measure.stabiliser import Stabiliser
from live.motion.estimator import MotionEstimator
from tests.support import clips
from tests.support.lighting import LIGHTS, lit
from tests.support.running import livetrack, logged

LOOK_AHEADS = (0, 15)
STILL_SIZE, NOISES = (640, 360), (2, 5, 8)


def quarter_points(size):
    return corners(np.tile(size, 2) * (0.25, 0.25, 0.5, 0.5))


def jitter(video):
    """The picture's mean acceleration, by OpenCV's corners and flow, which share no code with ours."""
    greys = [cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) for frame in clips.read(video)[0]]
    size = np.array(greys[0].shape[::-1])
    inner = cv2.rectangle(np.zeros_like(greys[0]), size // 8, size - size // 8, 1, -1)
    steps = []
    for pair in pairwise(greys):
        starts = cv2.goodFeaturesToTrack(pair[0], 300, 0.01, 10, mask=inner)
        ends, followed, _ = cv2.calcOpticalFlowPyrLK(*pair, starts, None)
        warp, _ = cv2.estimateAffinePartial2D(starts[followed > 0], ends[followed > 0], None, cv2.RANSAC, 1.5)
        steps.append(transform(warp, quarter_points(size)))
    return np.hypot(*np.diff(steps, axis=0).T).mean() / size[0]


def steadied(folder, look_ahead, scratch):
    video, steady = folder / "video.mp4", scratch / "steady.mp4"
    flags = ("--stabilise", "--look-ahead", look_ahead, "--no-auto", "--overlay", "none")
    livetrack("run", video, *flags, "--record", steady, "--log", scratch)
    views = np.array([message["stabilise"] for message in logged(scratch, "measures")])
    figures = {
        "jitter left": jitter(steady) / jitter(video),
        "kept": np.mean(1 / np.linalg.det(views[..., :2])),
    }
    if (folder / "truth.json").exists():
        truth, motions = (
            json.loads((folder / "truth.json").read_text())["camera_motion"],
            logged(scratch, "motion"),
        )
        points = quarter_points(motions[0]["size"])
        errors = [
            transform(np.subtract(one["camera_motion"], true), points) for one, true in zip(motions, truth)
        ]
        figures["motion error"] = np.hypot(*np.transpose(errors)).mean()
    return figures


def follows(images):
    """For each frame after the first: whether it follows on, and the camera's pose."""
    pictures = map(Picture.from_bgr, images)
    estimator = MotionEstimator(next(pictures))
    return [(estimator.advance(picture), estimator.pose) for picture in pictures]


def report_stills(folders):
    stills, false_cuts, strays = [], 0, []
    for folder in folders:
        frames = clips.read(folder / "video.mp4")[0]
        stills.append(cv2.resize(frames[0], STILL_SIZE, interpolation=cv2.INTER_AREA))
        false_cuts += sum(not joined for joined, _ in follows(frames))
    for still, light, noise in product(stills, LIGHTS, NOISES):
        stabiliser, frame = Stabiliser(STILL_SIZE), corners((0, 0, *STILL_SIZE))
        views = [
            transform(stabiliser.update(pose)[0], frame) for _, pose in follows(lit(still, light, noise))
        ]
        strays.append(np.abs(views - views[0]).max())
    cuts = [not all(joined for joined, _ in follows([a, a, b])) for a, b in permutations(stills, 2)]
    print(f"the view strays by {np.median(strays):.2f} px in the median, and {max(strays):.2f} px at most")
    print(f"{sum(cuts)} of {len(cuts)} cuts are found, and the whole clips give {false_cuts}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    parser.add_argument("--stills", action="store_true")
    options = parser.parse_args()
    if options.stills:
        return report_stills(options.clips)
    for look_ahead in LOOK_AHEADS:
        rows = []
        for folder in options.clips:
            with tempfile.TemporaryDirectory() as scratch:
                rows.append(steadied(folder, look_ahead, Path(scratch)))
        means = {key: np.mean([row[key] for row in rows if key in row]) for row in rows for key in row}
        print(
            f"look-ahead {look_ahead:2}:",
            *(f"{key} {value:.3f} " for key, value in means.items()),
            flush=True,
        )


if __name__ == "__main__":
    main()
