"""An accuracy regression on generated clips."""

import cv2
import numpy as np
import pytest

from live.imaging.geometry import box_at, centre, identity, overlap, transform, warp_image
from live.imaging.picture import Picture
from live.tracking.boxes.features import gradient_features
from live.tracking.filter.method import NO_VECTORS, Flow
from live.tracking.targets.target import Target
from tests.support.clips import backdrop, film, infrared, orbit, paste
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


def test_holds_through_a_switch_to_infrared_and_back():
    boxes = orbit(90)
    frames = film(boxes)
    frames[25:60] = map(infrared, frames[25:60])
    tracks = follow(frames, boxes[0])
    assert {track.state for track in tracks} == {"tracking"}
    assert overlap(boxes_of(tracks), boxes).min() > 0.7


def test_a_flash_does_not_make_it_forget_the_targets_colours():
    boxes = orbit(200)[:30]
    frames = film(boxes)
    frames[10] = cv2.add(frames[10], (90, 90, 90, 0))
    first, *rest = map(Picture.from_bgr, frames)
    target = Target(1, first, boxes[0], "fused", {}, 0)
    for picture in rest:
        target.update(picture, Flow(identity(), NO_VECTORS, 1 / 30))
    assert target.method._evidence.first_colours > 0.6


@pytest.mark.parametrize("rate", [1.04, 1 / 1.04])
def test_follows_a_fast_zoom(rate):
    box = np.array([290.0, 205, 60, 70])
    scene, frames, boxes = paste(backdrop(640, 480), box), [], []
    for zoom in rate ** (np.arange(30) - 15):
        warp = np.array([[zoom, 0, 160 - 315 * zoom], [0, zoom, 120 - 236 * zoom]])
        frames.append(warp_image(scene, warp, (320, 240)))
        boxes.append(box_at(transform(warp, centre(box)), zoom * box[2:]))
    assert overlap(boxes_of(follow(frames, boxes[0])), boxes).min() > 0.7


def test_size_is_followed_while_learning_is_stopped_for_a_crossing():
    boxes = orbit(200)[:30]
    boxes[:, 2:] *= np.linspace(1, 1.6, 30)[:, None]
    first, *rest = map(Picture.from_bgr, film(boxes))
    target = Target(1, first, boxes[0], "fused", {}, 0)
    for picture in rest:
        target.update(picture, Flow(identity(), NO_VECTORS, 1 / 30), learns=False)
    assert overlap(target.track.box, boxes[-1]) > 0.8


@pytest.mark.parametrize("leaps", [True, False])
def test_the_blocks_are_believed_only_if_the_target_is_not_where_it_was(leaps):
    """They point three sizes away, where there is the target, or else its twin."""
    here, there = np.array([40.0, 90, 40, 48]), np.array([170.0, 90, 40, 48])
    before = paste(backdrop(), here)
    target = Target(1, Picture.from_bgr(before), here, "fused", {}, 0)
    after = Picture.from_bgr(paste(backdrop() if leaps else before, there))
    target.update(after, Flow(identity(), np.array([[52.0, 106, 16, 130, 0]]), 1 / 30))
    assert target.state == "tracking" and overlap(target.track.box, there if leaps else here) > 0.8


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
    patch = np.pad(patch, ((0, 0), (1, 1)))
    found = gradient_features(np.hstack([patch, patch[::-1] * 9, patch]), 6).transpose(1, 2, 0)
    assert found[:, :6] == pytest.approx(expected, abs=0.01)
    assert found[:, 14:] == pytest.approx(expected, abs=0.01)  # whatever lies beside it
