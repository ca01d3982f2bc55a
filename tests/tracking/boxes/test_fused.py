"""An accuracy regression on generated clips."""

import cv2
import numpy as np
import pytest

from live.imaging.geometry import overlap
from live.tracking.boxes.features import GRADIENT_CHANNELS, gradient_features
from tests.support.clips import backdrop, film, orbit, paste
from tests.support.following import boxes_of, follow


def night(frames):
    rng = np.random.default_rng(0)
    return [np.uint8(frame[..., 2] / 5 + rng.uniform(0, 6, frame.shape[:2])) for frame in frames]


@pytest.mark.parametrize("spoil", [list, night])
@pytest.mark.parametrize("growth", [(1, 1), (1.9, 1.9), (0.6, 0.6), (1.35, 0.8)])
def test_follows_position_scale_and_aspect(growth, spoil):
    boxes = orbit(70)
    boxes[:, 2:] *= np.linspace((1, 1), growth, 70)
    tracks = follow(spoil(film(boxes)), boxes[0])
    assert {track.state for track in tracks} == {"tracking"}
    assert overlap(boxes_of(tracks), boxes).mean() > 0.75


def test_holds_through_jolts_of_the_camera():
    boxes, ground = orbit(40), backdrop(480, 400)
    jolts = np.random.default_rng(0).integers(0, 28, (40, 2))
    frames = [
        paste(ground, box + np.array([20, 20, 0, 0]))[y : y + 240, x : x + 320]
        for box, (x, y) in zip(boxes, jolts)
    ]
    boxes[:, :2] += 20 - jolts
    assert overlap(boxes_of(follow(frames, boxes[0])), boxes).min() > 0.7


def test_gradient_features_match_numpy():
    patch = cv2.blur(np.random.default_rng(0).uniform(0, 255, (22, 26)).astype(np.float32), (3, 3))
    gradient = patch[1:-1, 2:] - patch[1:-1, :-2] + 1j * (patch[2:, 1:-1] - patch[:-2, 1:-1])
    apart = np.abs((np.angle(gradient)[..., None] * 6 / np.pi - np.arange(12) + 6) % 12 - 6)
    down, across = (
        np.maximum(1 - np.abs((np.arange(4 * n) - 1.5) / 4 - np.arange(n)[:, None]), 0) for n in (5, 6)
    )
    signed = np.einsum("jy,ix,yx,yxk->jik", down, across, np.abs(gradient), np.maximum(1 - apart, 0))
    votes = np.dstack([signed, signed[..., :6] + signed[..., 6:]])
    energy = np.pad((votes[..., 12:] ** 2).sum(axis=2), 1, "edge")
    gains = (energy[1:, 1:] + energy[1:, :-1] + energy[:-1, 1:] + energy[:-1, :-1] + 60) ** -0.5
    expected = (
        sum(np.minimum(votes * gains[j : j + 5, i : i + 6, None], 0.25) for j in (0, 1) for i in (0, 1)) / 2
    )
    found = np.empty((5, 6, GRADIENT_CHANNELS), np.float32)
    gradient_features(patch, found)
    assert found == pytest.approx(expected, abs=0.01)
