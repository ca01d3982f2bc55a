"""Adding, compiling and restoring targets, with no process."""

from concurrent.futures import Future

import pytest

from live.bus.checkpoint import Checkpoint
from live.bus.control import Add, Refusal, TargetId
from live.bus.messages import Frame
from live.errors import InputError, RunError
from live.imaging.geometry import overlap
from live.imaging.picture import Picture
from live.motion.analyser import MotionAnalyser
from live.runtime.settings.camera import CameraSettings
from live.tracking.targets.manager import TargetManager, prepare_methods
from tests.support import faces
from tests.support.shapes import painted
from tests.support.swimmers import STRANGERS, swimmer, swimmers_model


def compiled(*_):
    done = Future()
    done.set_result(None)
    return done


class Life:
    """One life of a track node."""

    def __init__(self, frames, store=None, compile=compiled, has_moved=False, **settings):
        self.frames, self.store, self.tracks = frames, store or Checkpoint(), None
        self.manager = TargetManager(
            CameraSettings(source="", **{"auto": False} | settings), self.store, compile, has_moved
        )
        self._analyser = MotionAnalyser(finds_foreground=False)

    def play(self, start, end):
        for number in range(start, end):
            frame = Frame(frame=number, pts=number / 30, size=list(self.frames[0].shape[1::-1]))
            frame.attach(Picture.from_bgr(self.frames[number % 90]))
            motion = self._analyser.advance(frame)
            self._analyser.explain(motion, self.tracks)
            self.tracks = self.manager.step(frame, motion).about(frame)
        return self.tracks.tracks


def test_a_request_outwaits_its_frame_while_its_method_compiles(frames, truth):
    compiling = Future()
    life = Life(frames, compile=lambda *_: compiling)
    life.play(0, 5)
    life.manager.request(7, Add(box=tuple(truth[3]), frame=3))
    assert not life.play(5, 80) and not list(life.manager.results())
    compiling.set_result(None)
    assert list(life.manager.results()) == [(7, TargetId(1))]
    [track] = life.play(80, 100)
    assert track.state == "tracking" and overlap(track.box, truth[99 % 90]) > 0.5


def test_a_bad_request_is_refused_at_once_or_in_its_turn(frames):
    life = Life(frames)
    with pytest.raises(InputError, match="Unknown method"):
        life.manager.request(1, Add(box=(9, 9, 30, 30), method="magic"))
    life.manager.request(2, Add(box=(900, 9, 30, 30)))
    life.manager.request(3, Add(box=(9, 9, 30, 30)))
    assert not list(life.manager.results())  # there is no frame yet
    life.play(0, 1)
    outside = Refusal("The box 900,9,30,30 is outside the 320x240 frame.")
    assert list(life.manager.results()) == [(2, outside), (3, TargetId(1))]


def test_a_restart_brings_back_the_targets_that_were_not_removed_and_reuses_no_id(frames, truth):
    boxes = [tuple(truth[0]), (9, 9, 30, 30)]
    first = Life(frames, box=boxes)
    first.play(0, 10)
    first.manager.remove(2)
    second = Life(frames, first.store, box=boxes)
    assert [(track.id, track.state) for track in second.play(40, 41)] == [(1, "lost")]
    [track] = second.play(41, 70)
    assert track.state == "tracking" and overlap(track.box, truth[69]) > 0.5
    second.manager.request(0, Add(box=boxes[1]))
    assert list(second.manager.results()) == [(0, TargetId(3))]


def test_landmarks_are_added_by_request_and_come_back_after_a_restart(tmp_path):
    frames, truth = faces.film(faces.STRANGERS[0], 24, turn=0.2)
    faces.faces_model().save(model := tmp_path / "faces.npz")
    first = Life(frames, model=str(model), method="ellipse")
    first.play(0, 4)
    with pytest.raises(InputError, match="method of their own"):
        first.manager.request(1, Add(landmarks=truth[1].tolist(), method="cascade"))
    first.manager.request(2, Add(landmarks=truth[1, :9].tolist()))
    first.manager.request(3, Add(landmarks=truth[1].tolist(), frame=1))
    (_, refused), added = first.manager.results()
    assert "model has 24 landmarks" in refused.error and added == (3, TargetId(1))
    first.play(4, 6)
    second = Life(frames, first.store, model=str(model))
    [track] = second.play(10, 11)
    assert track.state == "lost" and faces.error_percent(track.landmarks, truth[5]) < 10
    [track] = second.play(11, 24)
    assert track.state == "tracking" and faces.error_percent(track.landmarks, truth[23]) < 1.5


def test_the_shape_is_sought_across_a_restart_but_found_only_once(tmp_path):
    frames = [painted(swimmer(STRANGERS[0], index, 130)) for index in range(24)]
    swimmers_model().save(model := tmp_path / "swim.npz")
    settings = {"find": True, "method": "condensation", "model": str(model), "box": [(9, 9, 30, 30)]}
    first = Life(frames, **settings)
    assert [track.id for track in first.play(0, 1)] == [1] and first.manager.finding
    second = Life(frames, first.store, **settings)
    assert [track.id for track in second.play(1, 12)] == [1, 2]
    second.manager.remove(2)
    third = Life(frames, second.store, **settings)
    assert [track.id for track in third.play(12, 24)] == [1] and not third.manager.finding


def test_a_model_that_serves_no_target_is_refused_before_the_run(tmp_path):
    faces.faces_model().save(model := tmp_path / "faces.npz")
    (points := tmp_path / "three.json").write_text("[[9, 9], [40, 9], [9, 40]]")
    for settings, cause in [
        ({"box": [(9, 9, 30, 30)]}, "model is of landmarks, and no target has any"),
        ({"landmarks": [str(points)]}, "model has 24 landmarks, but the target has 3"),
        ({"find": True, "method": "condensation"}, "--find needs a model that was learned from masks"),
    ]:
        with pytest.raises(InputError, match=cause):
            prepare_methods(CameraSettings(source="", model=str(model), **settings), False)


def test_after_a_move_automatic_ids_leave_room_for_those_of_the_old_copy(frames, truth):
    first = Life(frames, auto=True, box=[tuple(truth[0])])
    first.play(0, 1)
    assert Life(frames, first.store, auto=True).manager.targets.next_id == 2
    assert Life(frames, first.store, has_moved=True, auto=True).manager.targets.next_id == 1002


def test_a_request_whose_download_fails_is_refused_and_the_rest_go_on(frames, truth):
    (failed := Future()).set_exception(RunError("Cannot download it."))
    life = Life(frames, compile=lambda *_: failed, box=[tuple(truth[0])])
    life.play(0, 2)
    life.manager.request(7, Add(box=tuple(truth[1]), set={"features": "learned"}))
    assert list(life.manager.results()) == [(7, Refusal("Cannot download it."))]
    assert [track.id for track in life.play(2, 4)] == [1]
