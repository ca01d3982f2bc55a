"""The whole pipeline, through the command, on files."""

import os

import cv2
import numpy as np
import platformdirs
import pytest

from live.imaging.geometry import centre, overlap, transform
from tests.support import clips
from tests.support.networks import require_features
from tests.support.running import box_flag, livetrack, logged, refusal


def test_every_frame_is_tracked_logged_and_recorded(clip, truth, tmp_path):
    flags = ["--stabilise", "--look-ahead", 20, "--record", "out.mp4", "--log", "log"]
    livetrack("run", clip, box_flag(truth[0]), *flags, cwd=tmp_path)
    for topic in ("tracks", "motion", "measures"):
        assert [message["frame"] for message in logged(tmp_path / "log", topic)] == list(range(90))
    assert overlap([message["tracks"][0]["box"] for message in logged(tmp_path / "log")], truth).min() > 0.6
    assert clips.read(tmp_path / "out.mp4")[1] == pytest.approx(np.arange(90) / 30, abs=1e-3)
    assert b"moof" in (tmp_path / "out.mp4").read_bytes()


def test_a_seed_repeats_its_tracks_on_either_transport(clip, truth, tmp_path):
    def tracks(*flags):
        livetrack(
            "run", clip, box_flag(truth[0]), "--box=20,20,50,50", "--log", tmp_path, "--overwrite", *flags
        )
        return [message["tracks"] for message in logged(tmp_path)]

    first = tracks("--seed", 1)
    assert [track["id"] for track in first[-1]] == [1, 2]
    assert first == tracks("--seed", 1, "--transport", "inline")
    assert first != tracks("--seed", 2)


def test_overlays_land_on_the_target_in_the_steadied_picture(frames, truth, tmp_path):
    shakes = np.random.default_rng(0).integers(-6, 7, (40, 2))
    shaken = [np.roll(frame, shake[::-1], (0, 1)) for frame, shake in zip(frames, shakes)]
    boxes = truth[:40] + np.pad(shakes, ((0, 0), (0, 2)))
    source = clips.write(tmp_path / "shaken.mp4", shaken)
    flags = ["--stabilise", "--overlay", "box", "--record", "out.mp4", "--log", "."]
    livetrack("run", source, box_flag(boxes[0]), *flags, cwd=tmp_path)
    for image, box, measures in zip(clips.read(tmp_path / "out.mp4")[0], boxes, logged(tmp_path, "measures")):
        blue, green, red = image.astype(int).transpose(2, 0, 1)
        drawn = cv2.boundingRect(np.uint8(green - red > 75))
        thing = cv2.boundingRect(cv2.medianBlur(np.uint8(red - blue > 55), 5))
        assert centre(drawn) == pytest.approx(transform(np.array(measures["stabilise"]), centre(box)), abs=4)
        assert centre(drawn) == pytest.approx(centre(thing), abs=6)


def test_a_folder_is_read_in_number_order(frames, truth, tmp_path):
    for index, frame in enumerate(frames[:12], 1):
        cv2.imwrite(str(tmp_path / f"{index}.png"), frame)
    livetrack("run", tmp_path, box_flag(truth[0]), "--fps", 10, "--log", tmp_path)
    assert [message["pts"] for message in logged(tmp_path)] == pytest.approx(np.arange(12) / 10)
    assert overlap([message["tracks"][0]["box"] for message in logged(tmp_path)], truth[:12]).min() > 0.6


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nothing.mp4"], "nothing.mp4 does not exist"),
        (["/dev/video97"], "webcam /dev/video97 is missing"),
        ([__file__], "as a video"),
        (["CLIP", "--box=400,10,20,20"], "outside the 320x240 frame"),
        (["CLIP", "--box=1,2,3"], "X,Y,W,H"),
        (["CLIP", "--box=1,2,1e9,4"], "four numbers"),
        (["CLIP", "--method", "magic"], "Unknown method 'magic'. Choose from:"),
        (["CLIP", "--box=9,9,40,40", "--set", "particle=3"], "Choose from: particles"),
        (["CLIP", "--record", "CLIP", "--overwrite"], "also a source"),
        (["CLIP", "--max-disk", "9"], "Add --record or --clips"),
        (["CLIP", "--publish", "ipc://x"], "not a TCP address"),
    ],
)
def test_bad_input_gets_one_line(clip, words, cause):
    assert cause in refusal("run", *(clip if word == "CLIP" else word for word in words))


def test_an_earlier_log_survives_refusals(clip, tmp_path):
    (tmp_path / "motion.jsonl").write_text("precious")
    assert "--overwrite" in refusal("run", clip, "--log", tmp_path)
    refusal("run", clip, "--log", tmp_path, "--overwrite", "--box=999,9,9,9")
    assert (tmp_path / "motion.jsonl").read_text() == "precious"


def test_the_demo_records_its_scene(tmp_path):
    (tmp_path / "livetrack-demo.mp4").write_text("an earlier demo")
    assert "livetrack run" in livetrack("demo", cwd=tmp_path).stdout
    assert len(clips.read(tmp_path / "livetrack-demo.mp4")[0]) == 240


def test_learned_features_follow_a_box_and_a_hub_that_is_away_is_named(clip, truth, tmp_path):
    require_features()
    flags = "run", clip, box_flag(truth[0]), "--set", "features=learned", "--seconds", "1"
    livetrack(*flags, "--log", tmp_path)
    assert overlap(logged(tmp_path)[-1]["tracks"][0]["box"], truth[29]) > 0.7
    cache = tmp_path / "cache/livetrack"
    cache.mkdir(parents=True)
    for folder in platformdirs.user_cache_path("livetrack").iterdir():
        if folder.name != "features":
            (cache / folder.name).symlink_to(folder)
    away = {"XDG_CACHE_HOME": str(cache.parent), "HF_HUB_OFFLINE": "1"}
    assert "Cannot download the learned features" in livetrack(*flags, status=1, env=os.environ | away).stderr
