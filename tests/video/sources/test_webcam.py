"""The real OpenCV, on a V4L2 device that a preloaded library pretends."""

import os
import shutil
import subprocess
from pathlib import Path

import cv2
import numpy as np
import pytest

from live.errors import InputError
from live.video.sources.location import Location
from live.video.sources.opening import open_source
from tests.support import clips
from tests.support.running import Run, livetrack, logged, refusal, require, until

BY_ID = "/dev/v4l/by-id/usb-Pretend-video-index0"


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    require(shutil.which("cc"), "A C compiler")
    library = tmp_path_factory.mktemp("driver") / "webcam.so"
    source = Path(clips.__file__).with_name("pretend_webcam.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-O1", "-o", library, source, "-ldl"], check=True)
    return library


@pytest.fixture
def env(driver, tmp_path):
    """For a command that sees the test's folder as /dev."""
    return {**os.environ, "LD_PRELOAD": str(driver), "PRETEND_DEV": str(tmp_path)}


def plug_in(folder, name="video7"):
    (folder / name).touch()
    link = folder / BY_ID.removeprefix("/dev/")
    link.parent.mkdir(parents=True, exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to(f"../../{name}")


@pytest.mark.parametrize("name", ["7", "/dev/video7", BY_ID])
def test_gives_the_size_and_rate_asked(name, env, tmp_path):
    plug_in(tmp_path)
    done = livetrack(
        "run", name, "--size", "640x480", "--fps", 10, "--seconds", 2, "--log", tmp_path, env=env
    )
    messages = logged(tmp_path)
    assert messages[-1]["size"] == [640, 480] and "does not offer" not in done.stderr
    assert messages[-1]["pts"] == pytest.approx(messages[-1]["frame"] / 10)


def test_says_what_it_gives_instead(env, tmp_path):
    plug_in(tmp_path)
    done = livetrack("run", "/dev/video7", "--size", "1280x720", "--fps", 60, "--seconds", 1, env=env)
    assert "gives 640x480" in done.stderr and "gives 30 fps" in done.stderr


def test_a_broken_jpeg_is_passed_over(env, frames, tmp_path):
    plug_in(tmp_path)
    cv2.imwrite(str(tmp_path / "picture.jpg"), frames[0])
    with Run("run", "7", "--size", "320x240", "--publish-frames", env=env) as run:
        frame = run.wait_for("frames", lambda frame: frame.frame > 10)
        assert np.abs(frame.bgr() - frames[0].astype(int)).mean() < 4
        assert "Trying again" not in run.stderr


def test_is_waited_for_and_followed_to_its_next_number(env, tmp_path):
    assert f"webcam {BY_ID} is missing" in refusal("run", BY_ID, env=env)
    with Run("run", BY_ID, "--wait", env=env) as run:
        run.wait_for("health", lambda health: health.state == "reconnecting")
        (tmp_path / "busy").touch()
        plug_in(tmp_path)
        until(lambda: "is busy" in run.stderr)
        (tmp_path / "busy").unlink()
        run.wait_for()
        (tmp_path / "video7").unlink()
        until(lambda: "stopped giving pictures" in run.stderr)
        plug_in(tmp_path, "video8")
        run.wait_for("motion", lambda motion: motion.epoch == 1)


def test_a_busy_one_is_refused_or_waited_for(env, tmp_path):
    plug_in(tmp_path)
    (tmp_path / "busy").touch()
    assert "is busy" in refusal("run", "7", env=env)
    with Run("run", "7", "--wait", env=env) as run:
        until(lambda: "is busy" in run.stderr)
        (tmp_path / "busy").unlink()
        assert run.wait_for()


def test_a_forbidden_one_names_the_group(monkeypatch):
    monkeypatch.setattr("os.access", lambda *_: False)  # root may open anything
    with pytest.raises(InputError, match="'video' group"):
        next(open_source(Location("/dev/null"), print).frames())
