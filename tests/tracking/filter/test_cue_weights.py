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


class Noted(CueWeights):
    def __init__(self, priors):
        super().__init__(priors)
        self.misfits = []

    def update(self, errors):
        self.misfits.append([self.weights @ errors, np.mean(errors)])
        super().update(errors)


def followed(monkeypatch, frames, boxes, seed):
    """The late error in pixels, the static cues' weight, and the cues' misfit over that at equal weights."""
    weights = Noted([1, 1, 1, 1])
    monkeypatch.setattr(tiny, "CueWeights", lambda priors: weights)
    errors = np.abs(boxes_of(follow(frames, boxes[0], "tiny", seed=seed)) - boxes).max(axis=1)
    return errors[-15:].mean(), weights.weights[::2].sum(), np.divide(*np.mean(weights.misfits[-15:], axis=0))


def test_cues_that_fall_out_of_date_give_way_and_the_error_is_less_for_it(monkeypatch):
    """One seed's error varies by more than the gain of a fifth. The misfit is compared on the same frames."""
    scene, seeds = spinner(30), range(40)
    errors, static, misfit = np.transpose([followed(monkeypatch, *scene, seed) for seed in seeds])
    assert static.max() < 0.15 and misfit.max() < 0.5
    monkeypatch.setattr(cue_weights, "_LEARNING_RATE", 0)
    assert np.median(errors) < 0.95 * np.median([followed(monkeypatch, *scene, seed)[0] for seed in seeds])


def test_the_first_look_keeps_its_say_while_it_still_fits():
    """A dynamic cue has learned from the estimate, so its error is always the least."""
    weights = CueWeights([1, 1])
    for _ in range(50):
        weights.update([0.4, 0])
    assert weights.weights == pytest.approx(0.5)
