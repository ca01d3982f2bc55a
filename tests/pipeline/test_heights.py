"""From walkers to heights, through the commands."""

import json

import cv2
import numpy as np
import pytest

from live.imaging.geometry import overlap, transform
from live.measure.calibration import read_calibration
from live.video.demo import Scene, Walker
from tests.support import clips
from tests.support.running import box_flag, livetrack, logged, refusal

WALKERS = [
    Walker((-6.5, 8), (9, 17), 1.80, (60, 60, 215)),
    Walker((6.5, 9), (-10, 19), 1.62, (205, 120, 40), delay=3),
    Walker((-11, 19), (3, 5), 1.20, (40, 190, 240), delay=6),
]
FPS = 15


def test_calibrate_then_measure(tmp_path):
    scene, times = Scene(WALKERS, shake=0.5), np.arange(0, 16, 1 / FPS)
    images = [scene.frame(seconds) for seconds in times]
    video = clips.write(tmp_path / "square.mp4", images, stamps=times)
    post = transform(scene.pose(0), scene.camera.project(np.array([[2, 11, 0], [2, 11, 2.5]])))
    points = ",".join(map(str, post.ravel()))
    scales = [
        ("--reference-track", "1,1.8"),
        ("--mean-height", 1.54),
        ("--camera-height", 5),
        ("--reference", f"{points},2.5"),
    ]
    for scale in scales:
        livetrack("calibrate", video, "--out", "c.json", "--overwrite", *scale, cwd=tmp_path)
        camera = json.loads((tmp_path / "c.json").read_text())["camera"]
        assert camera["tilt_deg"] == pytest.approx(24, abs=2)
        assert camera["height_m"] == pytest.approx(5, rel=0.06)
    assert cv2.imread(str(tmp_path / "c.jpg")).shape == (540, 960, 3)
    assert livetrack("height", points, "--calibration", tmp_path / "c.json").stdout.startswith("2.50 ± ")

    # A later run: smaller, nudged from the start, and at the end turned right away.
    shifts = [25] * 180 + [300] * 60
    nudged = [cv2.resize(np.roll(image, shift, axis=0), (640, 360)) for image, shift in zip(images, shifts)]
    later = clips.write(tmp_path / "later.mp4", nudged, stamps=times)
    assert (
        "moved too far"
        in livetrack("run", later, "--calibration", "c.json", "--log", ".", cwd=tmp_path).stderr
    )
    tracks, measures = logged(tmp_path), logged(tmp_path, "measures")
    for walker in WALKERS:
        box = (scene.box(walker, times[175]) + np.array([0, 25, 0, 0])) * 2 / 3
        id = max(tracks[175]["tracks"], key=lambda track: overlap(track["box"], box))["id"]
        [height], [ground] = (
            [one for one in measures[175][key] if one["id"] == id] for key in ("heights", "ground")
        )
        assert height["metres"] == pytest.approx(walker.height, rel=0.05)
        assert ground["position"] == pytest.approx(walker.position(times[175]), abs=1.2)
        assert ground["speed"] == pytest.approx(1.3, abs=0.4)
    assert (measures[-1]["calibration"], measures[-1]["heights"]) == ("moved", [])

    square = clips.write(tmp_path / "other.mp4", [images[0][:, :540]] * 2)
    assert "another shape" in refusal("run", square, "--calibration", tmp_path / "c.json")


def test_pixels_that_are_not_square_are_measured_right(tmp_path):
    scene, times, aspect = Scene(WALKERS, shake=0.5), np.arange(0, 16, 1 / FPS), 16 / 11
    square = clips.write(tmp_path / "square.mp4", [scene.frame(seconds) for seconds in times], stamps=times)
    wide = clips.ffmpeg(
        square, tmp_path / "wide.mp4", "-vf scale=660:540,setsar=16/11 -vsync vfr -preset veryfast"
    )
    livetrack("calibrate", wide, "--out", "c.json", "--camera-height", 5, cwd=tmp_path)
    calibration = read_calibration(tmp_path / "c.json")
    assert calibration.camera.pixel_aspect == pytest.approx(aspect)
    assert calibration.camera.focal_px == pytest.approx(scene.camera.focal_px, rel=0.08)
    assert calibration.camera.tilt_deg == pytest.approx(24, abs=2)

    # It also serves the same camera's other stream, whose pixels are square.
    for video, stretch in ((wide, aspect), (square, 1)):
        livetrack(
            "run",
            video,
            "--calibration",
            "c.json",
            "--seconds",
            12,
            "--log",
            ".",
            "--overwrite",
            cwd=tmp_path,
        )
        tracks, measures = logged(tmp_path)[175], logged(tmp_path, "measures")[175]
        for walker in WALKERS:
            box = scene.box(walker, times[175]) / (stretch, 1, stretch, 1)
            id = max(tracks["tracks"], key=lambda track: overlap(track["box"], box))["id"]
            [height], [ground] = (
                [one for one in measures[key] if one["id"] == id] for key in ("heights", "ground")
            )
            assert height["metres"] == pytest.approx(walker.height, rel=0.05)
            assert ground["position"] == pytest.approx(walker.position(times[175]), abs=1.2)
            assert ground["speed"] == pytest.approx(1.3, abs=0.25)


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
