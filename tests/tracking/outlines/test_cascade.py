"""What each stage of the cascade claims (thesis, chapter 3)."""

import cv2
import numpy as np
import pytest

from live.imaging.geometry import bounds, identity, similarity, transform, warp_image
from live.imaging.picture import Picture
from live.motion.adaptive import match_region, region_shift
from live.tracking.outlines.foreground.contrast import log_likelihood_ratio
from live.tracking.outlines.foreground.histograms import Histograms
from live.tracking.outlines.foreground.pixels import smoothed_within_edges
from live.tracking.outlines.polygon import filled
from live.tracking.outlines.rigid import RigidMotion
from live.tracking.outlines.window import Window
from tests.support import clips
from tests.support.following import follow
from tests.support.shapes import jaccard, starfish

STAR = starfish((0, 0), flex=0)
GROUND = clips.backdrop()
RED_SKIN = (0.4 * clips.texture(320, 240, seed=3) + (20, 40, 140)).astype(np.uint8)


def posed(x, turn=0.0, scale=1.0):
    return similarity(scale * np.exp(1j * turn), complex(x, 120))


def drawn(pose, skin=RED_SKIN):
    """The star, whose skin turns and grows with it."""
    centred = np.column_stack([pose[:, :2], transform(pose, (-160, -120))])
    inside = filled(transform(pose, STAR), (240, 320))[..., None]
    return np.where(inside, warp_image(skin, centred, (320, 240)), GROUND)


def overlaps(frames, poses):
    outlines = [transform(pose, STAR) for pose in poses]
    return [jaccard(track.contour, outline) for track, outline in zip(follow(frames, outlines[0]), outlines)]


def test_the_affine_filter_finds_a_turn_and_keeps_its_velocity_when_the_blocks_fail():
    poses = [posed(80 + 9 * k, 0.05 * k, 1.02**k) for k in range(10)]
    pictures = [Picture.from_bgr(drawn(pose)) for pose in poses]
    outlines = [transform(pose, STAR) for pose in poses]
    windows = [Window(picture, bounds(outline)) for picture, outline in zip(pictures, outlines)]
    masks = [filled(window.inward(outline), window.shape) for window, outline in zip(windows, outlines)]
    rigid = RigidMotion(windows[0], masks[0], 40, np.random.default_rng(0))
    for k in range(1, 10):
        vectors = match_region(pictures[k - 1], pictures[k], outlines[k - 1], np.zeros(2))[: 999 * (k < 7)]
        shift = region_shift(vectors) if len(vectors) else np.zeros(2)
        step = rigid.step(windows[k], outlines[k - 1], identity(), vectors, shift)
        assert np.hypot(*(transform(step, outlines[k - 1]) - outlines[k]).T).mean() < 1.3
        rigid.remember(windows[k], masks[k])


def test_a_hidden_part_is_restored_as_the_target_turns_and_grows():
    poses = [posed(120 + k, 0.03 * k, 1.008**k) for k in range(30)]
    frames = [drawn(pose) for pose in poses]
    for frame in frames[8:]:
        frame[:, 165:240] = (60, 160, 60)
    whole = filled(transform(poses[-1], STAR), (240, 320))
    assert whole[:, :165].sum() / whole.sum() < 0.75
    assert overlaps(frames, poses)[-1] > 0.85


def test_a_part_that_comes_out_beyond_a_post_is_taken_back():
    poses = [posed(70 + 5 * k) for k in range(34)]
    frames = [drawn(pose) for pose in poses]
    for frame in frames:
        frame[:, 150:175] = (90, 110, 70)
    assert min(overlaps(frames, poses)) > 0.85


def test_motion_alone_shows_a_camouflaged_arm_that_grows(monkeypatch):
    monkeypatch.setattr("live.tracking.targets.target.SEEN_CONFIDENCE", 0)  # confidence goes by colour
    outlines = [starfish((90 + 4 * k, 120), 3 * k, flex=2.5) for k in range(30)]
    ground, skin = (clips.texture(320, 240, seed, grain=14) for seed in (0, 1))
    frames = [
        np.where(filled(outline, (240, 320))[..., None], np.roll(skin, 4 * k, axis=1), ground)
        for k, outline in enumerate(outlines)
    ]
    tracks = follow(frames, outlines[0])
    assert np.mean([jaccard(track.contour, outline) for track, outline in zip(tracks, outlines)][15:]) > 0.8


def test_joint_histograms_part_what_no_single_feature_does():
    first, second = np.random.default_rng(0).integers(2, size=(2, 40, 40)).astype(np.float32)
    inside = (first == second).astype(np.float32)
    histograms = Histograms((0.5, 0.5))
    histograms.observe([first, second])
    histograms.learn(inside, 1 - inside)
    for _ in range(30):
        histograms.learn(1 - inside, inside)
    assert np.array_equal(histograms.first_odds() > 0, inside)
    assert np.array_equal(histograms.recent_odds() < 0, inside)


def test_a_measure_counts_only_where_it_tells_the_sides_apart():
    noise = np.random.default_rng(0).uniform(0, 8, (80, 80)).astype(np.float32)
    inside = np.uint8(np.indices(noise.shape)[0] < 30)
    telling = noise + 30 * inside
    telling[0] = -1
    odds = log_likelihood_ratio(telling, inside)
    assert (odds[0] == 0).all() and (odds[1:30] > 2).all() and (odds[30:] < -1).all()
    assert np.abs(log_likelihood_ratio(noise, inside)).max() < 0.2


def test_smoothing_stops_at_an_edge_of_colour():
    sides = np.sign(np.indices((40, 40))[1] - 19.5).astype(np.float32)
    noisy = sides + np.random.default_rng(0).normal(0, 1, sides.shape)
    colours = cv2.merge([100 + 40 * sides] * 3)
    assert smoothed_within_edges(noisy, colours, 8, 10) == pytest.approx(sides, abs=0.45)
