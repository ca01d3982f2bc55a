"""From walkers to heights, through the commands."""

import functools
import json

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

from live.cli import calibrate
from live.imaging.geometry import overlap, transform
from live.measure.calibration import read_calibration
from live.video.demo import Scene, Walker
from tests.support import clips
from tests.support.running import box_flag, livetrack, logged, refusal

WALKERS = [
    Walker((-6.5, 8), (9, 17), 1.80, (60, 60, 215)),
    Walker((6.5, 9), (-10, 19), 1.62, (205, 120, 40), delay=1),
    Walker((-11, 19), (3, 5), 1.20, (40, 190, 240), delay=2),
]
TIMES = np.arange(0, 12, 1 / 10)
MEASURED = 79  # the frame in which heights are checked


def check_walkers(folder, scene, seen):
    """`seen` maps a box in the scene's picture to the video's."""
    tracks, measures = logged(folder)[MEASURED], logged(folder, "measures")[MEASURED]
    for walker in WALKERS:
        box = seen(scene.box(walker, TIMES[MEASURED]))
        id = max(tracks["tracks"], key=lambda track: overlap(track["box"], box))["id"]
        [height], [ground] = (
            [one for one in measures[key] if one["id"] == id] for key in ("heights", "ground")
        )
        assert height["metres"] == pytest.approx(walker.height, rel=0.04)
        assert height["metres"] == pytest.approx(walker.height, abs=2 * height["sigma"])
        assert ground["position"] == pytest.approx(walker.position(TIMES[MEASURED]), abs=1.2)
        assert ground["speed"] == pytest.approx(1.3, abs=0.25)


def test_calibrate_then_measure(tmp_path, monkeypatch):
    """In pixels that are not square, and then on the same camera's other stream, whose pixels are."""
    scene, aspect, file = Scene(WALKERS, shake=0.5), 16 / 11, tmp_path / "c.json"
    images = [scene.frame(seconds) for seconds in TIMES]
    narrow = [cv2.resize(image, (660, 540), interpolation=cv2.INTER_AREA) for image in images]
    wide = clips.write(tmp_path / "wide.mp4", narrow, stamps=TIMES, **{"x264-params": "sar=16/11"})

    def post(x, y, metres):
        ends = transform(scene.pose(0), scene.camera.project([[x, y, 0], [x, y, metres]])) / (aspect, 1)
        return ",".join(map(str, ends.ravel()))

    # Watching is the slow part, and is the same for every scale.
    watch = calibrate._watch
    monkeypatch.setattr(calibrate, "_watch", functools.partial(_once, watch, []))
    for scale in (
        "--reference-track=1,1.8",
        "--mean-height=1.54",
        "--camera-height=5",
        f"--reference={post(2, 11, 2.5)},2.5",
    ):
        done = CliRunner().invoke(calibrate.command, [str(wide), f"--out={file}", "--overwrite", scale])
        assert done.exit_code == 0, done.exception
        camera = read_calibration(file).camera
        assert camera.pixel_aspect == pytest.approx(aspect)
        assert camera.focal_px == pytest.approx(scene.camera.focal_px, rel=0.08)
        assert camera.tilt_deg == pytest.approx(24, abs=2)
        assert camera.height_m == pytest.approx(5, rel=0.06)
    assert cv2.imread(str(tmp_path / "c.jpg")).shape == (540, 660, 3)
    metres, _, sigma, _ = livetrack("height", post(-4, 17, 3.2), "--calibration", file).stdout.split()
    assert abs(float(metres) - 3.2) < 2 * float(sigma) < 0.2

    livetrack("run", wide, "--calibration", file, "--seconds", 8.05, "--log", tmp_path / "wide")
    check_walkers(tmp_path / "wide", scene, lambda box: box / (aspect, 1, aspect, 1))

    # A later run: smaller, nudged from the start, and at the end turned right away.
    shifts = [25] * (MEASURED + 1) + [300] * 30
    nudged = [cv2.resize(np.roll(image, shift, axis=0), (640, 360)) for image, shift in zip(images, shifts)]
    later = clips.write(tmp_path / "later.mp4", nudged, stamps=TIMES)
    assert "moved too far" in livetrack("run", later, "--calibration", file, "--log", tmp_path).stderr
    check_walkers(tmp_path, scene, lambda box: (box + np.array([0, 25, 0, 0])) * 2 / 3)
    last = logged(tmp_path, "measures")[-1]
    assert (last["calibration"], last["heights"]) == ("moved", [])

    square = clips.write(tmp_path / "other.mp4", [images[0][:, :540]] * 2)
    assert "another shape" in refusal("run", square, "--calibration", file)


def _once(function, results, *arguments):
    if not results:
        results.append(function(*arguments))
    return results[0]


def test_too_little_motion_writes_nothing(clip, tmp_path):
    assert "Too little walking" in refusal(
        "calibrate", clip, "--out", tmp_path / "c.json", "--camera-height", 4
    )
    assert "one scale" in refusal("calibrate", clip, "--out", tmp_path / "c.json")
    assert not list(tmp_path.iterdir())


def test_given_and_automatic_targets_run_together_and_export(tmp_path):
    walkers = [Walker((-3, 11), (9, 11), 1.8, (60, 60, 215)), Walker((8, 14), (-9, 14), 1.7, (205, 120, 40))]
    scene = Scene(walkers, (640, 360))
    scene.write(tmp_path / "two.mp4", 3)
    livetrack("run", "two.mp4", box_flag(scene.box(walkers[0], 0)), "--auto", "--log", ".", cwd=tmp_path)
    last = logged(tmp_path)[-1]
    assert (
        overlap(
            [track["box"] for track in last["tracks"]], [scene.box(one, last["pts"]) for one in walkers]
        ).min()
        > 0.5
    )
    livetrack("export", ".", "--out", "gt.txt", cwd=tmp_path)
    assert json.loads(livetrack("eval", ".", "gt.txt", "--json", cwd=tmp_path).stdout)["idf1"] == 1
