"""Orders, as they reach a camera."""

import contextlib
import time
from functools import partial

import pytest

from live.following.axis import STOP, Move
from live.video.sources.location import Location, SourceOptions
from live.video.sources.onvif.device import Device
from live.video.sources.onvif.motors import OnvifMotors
from tests.support.onvif_camera import OnvifServer
from tests.support.running import until
from tests.support.turret import Turret


@contextlib.contextmanager
def connected(**quirks):
    with OnvifServer(services=["media2", "ptz"], turret=Turret(), **quirks) as camera:
        connect = partial(Device, Location(camera.source), SourceOptions())
        with contextlib.closing(OnvifMotors(connect, None)) as motors:
            until(lambda: motors.is_ready)
            yield camera, motors


def velocities(camera):
    return [velocity for _, velocity in camera.turret.commands]


@pytest.mark.parametrize(
    ("quirks", "timeout"),
    [
        ({}, "PT1S"),
        ({"least_timeout": 5, "declines": ["Stop"]}, "PT5S"),
        ({"declines": ["GetConfigurationOptions"]}, "PT1S"),
    ],
)
def test_a_move_has_a_timeout_is_repeated_while_it_lasts_and_is_then_stopped(quirks, timeout):
    with connected(**quirks) as (camera, motors):
        motors.move(Move((0.5, -0.25), 60))
        until(lambda: len(velocities(camera)) > 2)
        motors.move(Move((0.5, -0.25), 0.1))
        until(lambda: velocities(camera)[-1] == STOP, 20)
        assert velocities(camera)[:3] == [STOP, (0.5, -0.25), (0.5, -0.25)] and set(camera.timeouts) == {
            timeout
        }


def test_it_is_stopped_after_a_failure_and_at_the_end_though_its_clock_has_been_set():
    with connected() as (camera, motors):
        motors.move(Move((1, 0), 60))
        until(lambda: velocities(camera)[-1] == (1, 0))
        camera.declines = ["ContinuousMove"]
        until(lambda: camera.actions.count("GetServices") > 1 and motors.is_ready)
        assert velocities(camera)[-1] == STOP
        camera.declines = []
        motors.move(Move((0, 1), 60))
        until(lambda: velocities(camera)[-1] == (0, 1))
        camera.clock_ahead = 3600
    assert velocities(camera)[-1] == STOP


def test_and_though_a_move_is_never_answered(monkeypatch):
    with connected() as (camera, motors):
        drive = camera.turret.drive
        monkeypatch.setattr(
            camera.turret, "drive", lambda *order: drive(*order) or time.sleep(5 * any(order[1]))
        )
        motors.move(Move((1, 0), 60))
        until(lambda: velocities(camera)[-1] == (1, 0))
    assert velocities(camera)[-1] == STOP


@pytest.mark.parametrize("has_position", [True, False])
def test_only_a_camera_that_knows_its_position_is_sent_home_by_it(has_position):
    with connected(has_position=has_position) as (camera, motors):
        camera.turret.position[:] = 1, 0.5
        motors.mark_home()
        until(lambda: motors.home)
        camera.turret.position[:] = 3, 0
        assert motors.recall_home().result(30) == has_position
        assert camera.turret.position.tolist() == ([1, 0.5] if has_position else [3, 0])
