"""Each outline method on generated scenes, and the claims of its paper."""

import json

import cv2
import numpy as np
import pytest

from live.imaging.geometry import bounds, ellipse_points
from live.tracking.outlines.polygon import filled
from live.tracking.outlines.snake import perturbed_snake
from tests.support import clips
from tests.support.following import follow
from tests.support.running import livetrack
from tests.support.shapes import crosses_itself, jaccard, painted, starfish

METHODS = {"snake": 0.88, "condensation": 0.75, "metropolis": 0.88, "cascade": 0.93}
OUTLINES = [starfish((110 + 2 * k, 120 + 20 * np.sin(k / 8)), k) for k in range(50)]


@pytest.mark.parametrize("method", METHODS)
def test_follows_flexing_arms_without_crossing_itself(method):
    tracks = follow([painted(outline) for outline in OUTLINES], OUTLINES[0], method)
    assert (
        np.mean([jaccard(track.contour, outline) for track, outline in zip(tracks, OUTLINES)])
        > METHODS[method]
    )
    assert not any(crosses_itself(track.contour) for track in tracks)


@pytest.mark.parametrize("method", METHODS)
def test_is_lost_and_returns_elsewhere(method):
    here, there = starfish((70, 70), radius=30), starfish((240, 160), radius=30)
    tracks = follow([painted(here)] * 8 + [clips.backdrop()] * 35 + [painted(there)] * 15, here, method)
    assert (tracks[10].state, tracks[42].state, tracks[-1].state) == ("occluded", "lost", "tracking")
    assert jaccard(tracks[-1].contour, there) > 0.7


def test_cascade_finds_the_outline_in_a_box_and_follows_one_off_the_edge():
    outlines = [starfish((80 - 3 * k, 120)) for k in range(20)]
    frames = [painted(outline) for outline in outlines]
    assert jaccard(follow(frames[:1], bounds(outlines[0]), "cascade")[0].contour, outlines[0]) > 0.85
    assert jaccard(follow(frames[:9:-1], outlines[-1])[-1].contour, outlines[10]) > 0.85


def test_cascade_keeps_a_partly_hidden_shape_and_gets_it_back():
    outlines = [starfish((90 + k, 120), flex=0) for k in range(45)]
    frames = [painted(outline) for outline in outlines]
    for frame in frames[15:32]:
        frame[:, 135:200] = (60, 160, 60)
    scores = [
        jaccard(track.contour, outline) for track, outline in zip(follow(frames, outlines[0]), outlines)
    ]
    visible = filled(outlines[31], (240, 320))
    assert visible[:, :135].sum() / visible.sum() < 0.75 and scores[31] > 0.85
    assert scores[-1] > 0.93


def test_perturbed_starts_beat_one_from_a_displaced_ellipse():
    head = ellipse_points([160, 120, 50, 40, 90], 96)
    maps = np.stack([filled(head, (240, 320)), painted(head)[..., 2]]).astype(np.float32)
    one, many = (
        perturbed_snake(maps, head + np.array([15, -9]), starts, np.random.default_rng(0))
        for starts in (1, 30)
    )
    assert jaccard(many, head) > max(0.93, jaccard(one, head) + 0.03)


def test_from_a_mask_to_a_score_through_the_commands(tmp_path):
    (tmp_path / "masks").mkdir()
    for index, outline in enumerate(OUTLINES[:12]):
        cv2.imwrite(str(tmp_path / f"masks/{index}.png"), filled(outline, (240, 320)))
    clips.write(tmp_path / "in.mp4", [painted(outline) for outline in OUTLINES[:12]])
    livetrack("run", "in.mp4", "--outline", "masks/0.png", "--log", ".", "--record", "out.mp4", cwd=tmp_path)
    figures = json.loads(livetrack("eval", ".", "masks", "--json", cwd=tmp_path).stdout)
    assert figures["j"] > 0.9 and figures["mean_squared"] < 2
