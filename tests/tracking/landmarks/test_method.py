"""Landmarks on generated faces. The model has seen none of the people that it is tried on."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

import live
from live.imaging.geometry import centre
from tests.support import clips, faces
from tests.support.faces import STRANGERS, error_percent
from tests.support.following import boxes_of, follow


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    faces.faces_model().save(path := tmp_path_factory.mktemp("model") / "faces.npz")
    return path


def landmarks_of(tracks):
    return np.array([track.landmarks for track in tracks])


def in_boxes(points, tracks):
    boxes = boxes_of(tracks)
    return (points - centre(boxes.T).T[:, None]) / np.sqrt(boxes[:, 2] * boxes[:, 3])[:, None, None]


@pytest.mark.parametrize("person", STRANGERS[:2])
def test_follows_a_turning_face_with_no_model_and_better_with_one(person, model):
    frames, truth = faces.film(person)
    plain, modelled = (follow(frames, truth[0], "landmarks", model=one) for one in (None, model))
    assert plain[0].landmarks == pytest.approx(truth[0], abs=1e-3) and plain[-1].phase is None
    fixed_to_box = 100 * np.linalg.norm(in_boxes(truth, plain) - in_boxes(truth, plain)[0], axis=2).mean()
    assert error_percent(landmarks_of(plain), truth).mean() < 0.5 * fixed_to_box
    assert error_percent(landmarks_of(modelled), truth).max() < 1.5
    turns = np.sin(2 * np.pi * np.arange(faces.PERIOD) / faces.PERIOD)
    assert abs(np.corrcoef([track.phase for track in modelled], turns)[0, 1]) > 0.85


def test_a_view_is_reached_though_the_training_video_never_changed_view(tmp_path):
    model = faces.faces_model()
    staying = model.pairs[:, 0] == model.pairs[:, 1]
    pairs = {name: getattr(model, name)[staying] for name in ("pairs", "pair_means", "pair_covariances")}
    replace(model, transitions=np.eye(3), **pairs).save(tmp_path / "model.npz")
    frames, truth = faces.film(STRANGERS[2], 8)
    tracks = follow(frames, truth[0], "landmarks", model=tmp_path / "model.npz")
    assert tracks[0].phase == 1 != tracks[-1].phase


def test_a_card_that_slides_over_the_mouth_does_not_take_the_points_with_it(model):
    frames, truth = faces.film(STRANGERS[0], 40, turn=0)
    for index, (frame, points) in enumerate(zip(frames, truth)):
        covered = frame[int(points[18, 1]) + 2 :, int(points[0, 0]) + 8 - 2 * index :][:40, :90]
        covered[:] = clips.texture(90, 40, 7, 4, 0, 255)[: len(covered), : covered.shape[1]]
    tracks = follow(frames, truth[0], "landmarks", model=model)
    assert tracks[-1].state == "tracking" and error_percent(landmarks_of(tracks), truth).max() < 4


def test_they_move_with_the_box_while_it_is_unseen_and_return_with_it(model):
    frames, truth = faces.film(STRANGERS[0], 45, turn=0.2)
    frames[10:25] = [clips.backdrop(*faces.SIZE, STRANGERS[0]) // 2] * 15
    tracks = follow(frames, truth[0], "landmarks", model=model, fps=10)
    unseen = tracks[10:25]
    assert {track.state for track in unseen} == {"occluded", "lost"}
    assert np.ptp(boxes_of(unseen)[:, :2], axis=0).max() > 1
    assert np.ptp(in_boxes(landmarks_of(tracks[9:25]), tracks[9:25]), axis=0).max() < 1e-3
    assert tracks[-1].state == "tracking" and error_percent(tracks[-1].landmarks, truth[-1]) < 1.5


def test_they_follow_a_change_of_resolution(model):
    frames, truth = faces.film(STRANGERS[1], 16, turn=0.2)
    frames[5:] = [cv2.resize(frame, None, fx=2, fy=2) for frame in frames[5:]]
    last = follow(frames, truth[0], "landmarks", model=model)[-1]
    assert last.state == "tracking" and error_percent(last.landmarks, 2 * truth[-1]) < 1.5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "points",
    [
        [(20, 20), (24, 20), (22, 23)],
        [(0, 70), (100, 72), (200, 70), (100, 72)],
        [(-900, -900), (900, -900), (100, 100), (0, 2000)],
    ],
)
def test_awkward_points_and_frames_give_finite_tracks(points):
    scene = clips.texture(*faces.SIZE)
    for frames in ([scene, np.roll(scene, 3, 1), scene * 0, scene, scene], [scene * 0] * 5):
        found = landmarks_of(follow(frames, points, "landmarks"))
        assert found.shape == (5, len(points), 2) and np.isfinite(found).all()


def test_other_targets_have_none(frames, truth):
    assert follow(frames[:2], truth[0])[-1].landmarks is None


def test_a_model_of_another_kind_or_count_is_refused(model, frames):
    with pytest.raises(ValueError, match="model is of landmarks, and no target has any"):
        live.Tracker("cascade", model=model)
    with pytest.raises(ValueError, match="model is of outlines, not landmarks"):
        live.Tracker("landmarks", model="tests/compatibility/v1/model.npz")
    with pytest.raises(ValueError, match="model has 24 landmarks, but the target has 3"):
        live.Tracker("landmarks", model=model).init(frames[0], [(9, 9), (40, 9), (9, 40)])
