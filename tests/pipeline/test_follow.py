"""`--follow`, on a pretend camera that is reached over ONVIF and RTSP."""

import json
import os
import signal
import time
from functools import partial

import numpy as np

from live.following.axis import STOP
from tests.support.diary import query
from tests.support.flying import SPEED, route
from tests.support.running import Run, livetrack, refusal, until
from tests.support.turning import TurningCamera
from tests.support.turret import Turret


def test_it_learns_its_motors_follows_counts_nothing_meanwhile_and_goes_home(tmp_path, state):
    turret = Turret(signs=(-1, 1))
    regions = ["--line=gate=0.55,0,0.55,1", "--zone=all=0.3,0,1,0,1,1,0.3,1"]
    with (
        TurningCamera(turret) as camera,
        Run("run", camera.source, "--follow", *regions, "--clips", tmp_path) as run,
    ):
        [file] = until(lambda: list(state.glob("cameras/*/motors.json")))
        until(lambda: (kept := json.loads(file.read_text()))["across_and_down"] and not kept["away_at"])
        assert [axis["sign"] for axis in json.loads(file.read_text())["across_and_down"]] == [-1, 1]
        time.sleep(1.5)  # for a background
        camera.send_walker(route((9, SPEED / 2, 0), start=(0.0, 0.0)), seconds=9)
        until(lambda: camera.view[0] > 0.7)
        until(lambda: not json.loads(file.read_text())["away_at"])
        assert np.abs(camera.view).max() < 0.04
        assert run.stop() == 0
    assert camera.onvif.actions[-1] == "Stop" and set(camera.onvif.timeouts) == {"PT1S"}
    history = state / "history.sqlite"
    [(began, ended)] = query(
        history, "SELECT began, ended FROM faults WHERE node = 'away' AND ended > began + 15"
    )[-1:]
    assert not query(
        history, f"SELECT * FROM events WHERE side NOT NULL AND at BETWEEN {began + 0.2} AND {ended}"
    )
    assert not query(history, f"SELECT * FROM watched WHERE began < {ended - 0.5} AND ended > {began + 0.5}")
    assert query(history, "SELECT kind, clip NOT NULL FROM events WHERE kind IN ('appear', 'follow')")[
        1:
    ] == [("follow", 1)]


def test_no_way_of_ending_leaves_it_turning_though_it_ignores_timeouts():
    turret = Turret(obeys_timeout=False, top_speed=(0.2, 0.2))

    def is_stopped_after(harm):
        """Each start of the node tries the motors anew."""
        until(lambda: turret.commands and turret.commands[-1][1] != STOP)
        harm()
        time.sleep(0.2)
        return until(lambda: turret.commands[-1][1] == STOP, 20)

    with TurningCamera(turret) as camera:
        with Run("run", camera.source, "--follow") as run:
            pid = until(lambda: turret.commands and run.node("follow")["pid"])
            assert is_stopped_after(lambda: os.kill(pid, signal.SIGKILL))
            assert is_stopped_after(lambda: setattr(camera.stream, "is_down", True))
            camera.stream.is_down = False
            os.kill(run.node("follow")["pid"], signal.SIGKILL)
            assert is_stopped_after(run.process.kill)
        for number in (signal.SIGINT, signal.SIGTERM):
            with Run("run", camera.source, "--follow") as run:
                assert is_stopped_after(partial(run.stop, number))


def test_what_cannot_follow_is_refused():
    assert "uncover what is masked" in refusal(
        "run", "onvif://127.0.0.1:1", "--follow", "--privacy=0,0,1,0,1,1"
    )
    assert "must be onvif://" in refusal("run", "rtsp://127.0.0.1:1/", "--follow")
    with TurningCamera(Turret(), services=["media"]) as camera:
        said = livetrack("run", camera.source, "--follow", "--publish", Run.free_address(), status=2).stderr
    assert "offers no pan and tilt" in said
