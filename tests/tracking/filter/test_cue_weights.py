"""Adaptive fusion (thesis, 2.5.1.3), in `tiny`, whose cues are static and dynamic by turns."""

import numpy as np
import pytest

from live.imaging.geometry import box_at
from live.tracking.boxes import tiny
from live.tracking.filter import cue_weights
from live.tracking.filter.cue_weights import CueWeights
from tests.support.clips import texture
from tests.support.following import boxes_of, follow


def spinner(frames_to_turn):
    """A speck with a light side and a dark one, which turns half round and then goes on so."""
    rng, ground = np.random.default_rng(0), texture(160, 120, grain=9, low=115, high=135)[..., 0]
    (y, x), frames, boxes = np.mgrid[:120, :160] + 0.5, [], []
    for k in range(55):
        offset = x - 50 - 0.4 * k + 1j * (y - 60)
        look = 60 * np.tanh((offset * np.exp(-1j * np.pi * min(k / frames_to_turn, 1))).real / 1.5)
        frames.append(np.uint8(ground + np.clip(5 - abs(offset), 0, 1) * look + rng.normal(0, 2, x.shape)))
        boxes.append(box_at((50 + 0.4 * k, 60), (9, 9)))
    return frames, np.array(boxes)


def followed(monkeypatch, frames, boxes, seed):
    """The late error in pixels, and the last weight of the two static cues together."""
    weights = CueWeights([1, 1, 1, 1])
    monkeypatch.setattr(tiny, "CueWeights", lambda priors: weights)
    errors = np.abs(boxes_of(follow(frames, boxes[0], "tiny", seed=seed)) - boxes).max(axis=1)
    return errors[-15:].mean(), weights.weights[::2].sum()


def test_cues_that_fall_out_of_date_give_way_and_the_error_is_less_for_it(monkeypatch):
    """The gain is about a fifth, and one seed's error varies by more, also with the CPU's rounding."""
    scene, seeds = spinner(30), range(40)
    errors, static = np.transpose([followed(monkeypatch, *scene, seed) for seed in seeds])
    monkeypatch.setattr(cue_weights, "_LEARNING_RATE", 0)
    fixed_errors, _ = np.transpose([followed(monkeypatch, *scene, seed) for seed in seeds])
    assert static.max() < 0.2
    assert np.median(errors) < 0.95 * np.median(fixed_errors)


def test_the_first_look_keeps_its_say_while_it_still_fits():
    """A dynamic cue has learned from the estimate, so its error is always the least."""
    weights = CueWeights([1, 1])
    for _ in range(50):
        weights.update([0.4, 0])
    assert weights.weights == pytest.approx(0.5)
