"""The main job from end to end. `tests/run` repeats this on the newest Python."""

import numpy as np

from live.imaging.geometry import overlap
from tests.support import clips
from tests.support.browser import Browser, address_of
from tests.support.running import Camera, Run, box_flag, livetrack, logged, until


def test_a_file_is_tracked(clip, truth, tmp_path):
    done = livetrack("run", clip, box_flag(truth[0]), "--log", tmp_path, "--record", tmp_path / "out.mp4")
    assert overlap([message["tracks"][0]["box"] for message in logged(tmp_path)], truth).min() > 0.6
    assert "Warning" not in done.stderr


def test_rtsp_in_then_tracks_a_page_and_a_recording_out(camera_clip, truth, tmp_path):
    def on_the_orbit(message):
        return any(overlap(track.box, truth).max() > 0.6 for track in message.tracks)

    with (
        Camera(camera_clip) as camera,
        Run("run", camera.url, "--view", 0, "--record", tmp_path / "out.mp4") as run,
        Browser() as page,
    ):
        run.wait_for("tracks", on_the_orbit)
        page.open(address_of(run))
        first = page.frame()
        until(lambda: page.frame() > first + 30)
        assert not page.script_errors
        assert run.stop() == 0 and "Traceback" not in run.stderr and "Warning" not in run.stderr
    images, times = clips.read(tmp_path / "out.mp4")
    assert len(images) > 30 and (np.diff(times) > 0).all()
