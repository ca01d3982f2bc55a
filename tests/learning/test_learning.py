import json
from itertools import chain

import cv2
import numpy as np
import pytest

from live.errors import InputError
from live.learning.learn import learn
from live.learning.sequences import Sequence
from live.learning.shapes import autoregression
from live.scoring.outlines import distances
from live.tracking.outlines.polygon import filled
from live.tracking.targets.models import read_any_model
from tests.support import clips
from tests.support.following import follow
from tests.support.running import livetrack, logged, refusal
from tests.support.shapes import jaccard, painted
from tests.support.swimmers import PERIOD, STRANGERS, TEACHERS, beat, swimmer, swimmers_model


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "swim.npz"
    swimmers_model().save(path)
    return path


def test_dynamics_recover_known_coefficients():
    rng, truth = (
        np.random.default_rng(0),
        np.array([[[1.5, 0.1], [0, 1.1]], [[-0.8, 0], [0.1, -0.5]], [[0.3, 0], [0.1, 0.2]]]),
    )
    series = [np.zeros(2)] * 2
    for noise in rng.standard_normal((8000, 2)):
        series.append(truth[0] @ series[-1] + truth[1] @ series[-2] + truth[2] @ noise)
    assert autoregression([np.array(series)]) == pytest.approx(truth, abs=0.03)


def test_phases_form_a_cycle(model_file):
    transitions = read_any_model(model_file).transitions
    assert np.array_equal(transitions > 0, np.eye(5) + np.roll(np.eye(5), 1, axis=1))


@pytest.mark.parametrize(
    ("method", "least"), [("cascade", 0.92), ("condensation", 0.92), ("metropolis", 0.95), ("snake", 0.92)]
)
def test_one_model_serves_every_method_on_a_stranger_the_other_way_at_another_size(model_file, method, least):
    outlines = [swimmer(STRANGERS[1], k, 250, -2.5, 1.3) for k in range(PERIOD + 5)]
    tracks = follow([painted(outline) for outline in outlines], outlines[0], method, model=model_file)
    assert np.mean([jaccard(track.contour, outline) for track, outline in zip(tracks, outlines)]) > least


@pytest.mark.parametrize("period", [0, PERIOD / 30])
def test_the_phase_goes_round_with_the_beat(model_file, period):
    outlines = [swimmer(STRANGERS[2], k) for k in range(3 * PERIOD + 1)]
    tracks = follow([painted(outline) for outline in outlines], outlines[0], model=model_file, period=period)
    assert (np.diff([track.phase for track in tracks]) % 5).sum() == pytest.approx(15, abs=2)


def heart(who, count):
    """A dark chamber in a bright wall, under speckle, with a brightness that changes through the beat."""
    rng, outlines = np.random.default_rng(who), [swimmer(who, k, 160, 0) for k in range(count)]
    frames = []
    for k, outline in enumerate(outlines):
        inside = filled(outline, (240, 320))
        wall = np.exp(-np.square(cv2.distanceTransform(1 - inside, cv2.DIST_L2, 3) - 5) / 30) * (1 - inside)
        glow = 1 + 0.5 * np.sin(np.arange(320) / 20 + beat(who, k))
        image = (75 - 15 * inside + 60 * wall * glow) * cv2.blur(rng.rayleigh(0.8, (240, 320)), (2, 2))
        frames.append(cv2.cvtColor(image.clip(0, 255).astype(np.uint8), cv2.COLOR_GRAY2BGR))
    return frames, outlines


def test_appearance_lowers_the_distance_on_a_speckled_beat(tmp_path):
    frames, outlines = heart(TEACHERS[0], 100)
    video, trials, errors = (
        clips.write(tmp_path / "video.mp4", frames),
        [heart(who, 40) for who in STRANGERS[:3]],
        [],
    )
    for source in (None, video):
        learn([Sequence(0, outlines, source)], 5).save(tmp_path / "m.npz")
        pairs = [
            zip(follow(frames, truth[0], model=tmp_path / "m.npz", detail=1), truth)
            for frames, truth in trials
        ]
        errors.append(
            np.mean([distances(np.array(track.contour), outline)[1] for track, outline in chain(*pairs)])
        )
    assert errors[1] < errors[0]


def test_masks_teach_a_run_and_its_log_teaches_again(tmp_path):
    outlines, masks = [swimmer(TEACHERS[0], k) for k in range(60)], tmp_path / "masks/one"
    masks.mkdir(parents=True)
    for index, outline in enumerate(outlines):
        cv2.imwrite(str(masks / f"{index}.png"), filled(outline, (240, 320)) * (index not in (30, 31)))
    assert "Skipped 2 empty masks" in livetrack("learn", "masks", "--out", "a.npz", cwd=tmp_path).stderr
    assert cv2.imread(str(tmp_path / "a.png")).std() > 0
    clips.write(tmp_path / "in.mp4", [painted(outline) for outline in outlines])
    (tmp_path / "first.json").write_text(json.dumps(outlines[0].tolist()))
    livetrack("run", "in.mp4", "--outline", "first.json", "--model", "a.npz", "--log", "log", cwd=tmp_path)
    assert {message["tracks"][0]["phase"] for message in logged(tmp_path / "log")} == set(range(5))
    assert "from 60 outlines" in livetrack("learn", "log", "--out", "b.npz", cwd=tmp_path).stdout
    assert "Too little data" in refusal("learn", "log", "--out", "c.npz", "--phases", 9, cwd=tmp_path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"v": 2}, "Upgrade"),
        ({"mean": np.zeros(3)}, "mean is wrong"),
        ({"whole_dynamics": np.zeros((3, 2, 2))}, "whole_dynamics is wrong"),
        ({"mean": np.zeros((80, 2))}, "mean is wrong"),
        ({"modes": np.array([None])}, "damaged"),
        (None, "damaged"),
    ],
)
def test_a_bad_model_is_named(model_file, tmp_path, change, cause):
    if change:
        np.savez(tmp_path / "m.npz", **dict(np.load(model_file)) | change)
    else:
        (tmp_path / "m.npz").write_bytes(model_file.read_bytes()[:-200])
    with pytest.raises(InputError, match=cause):
        read_any_model(tmp_path / "m.npz")
