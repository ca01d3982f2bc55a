"""The pretend pan-and-tilt camera, behind ONVIF and RTSP."""

import contextlib
import math
import time

import msgspec

from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.camera_state import camera_state
from tests.support.filming import FilmingCamera, Stream
from tests.support.flying import Flight, Moment
from tests.support.onvif_camera import LOGIN, OnvifServer
from tests.support.turret import Lens, Turret


class TurningCamera(contextlib.ExitStack):
    def __init__(self, turret, delay=0.3, lens=None, **quirks):
        super().__init__()
        self._turret, self._lens, self.moments = turret, lens or Lens(), []
        self.stream, self._walk = Stream(self._lens.size, delay), (None, 0, 0)
        filming = self.enter_context(
            FilmingCamera(self._draw, {"only": self.stream}, login=LOGIN, scheme="MD5")
        )
        quirks = {"services": ["media", "ptz"], "turret": turret} | quirks
        self.onvif = self.enter_context(OnvifServer({"only": self._lens.size}, filming.port, **quirks))
        self.source = self.onvif.source

    @property
    def view(self):
        return self.moments[-1].view

    def send_walker(self, path, seconds=math.inf):
        self._walk = path, time.monotonic(), seconds

    def _draw(self, _, moment):
        (path, began, seconds), view = self._walk, self._turret.view_at(moment)
        place = path(moment - began) if path and 0 <= moment - began < seconds else None
        self.moments.append(Moment(view, None if place is None else self._lens.offset(view, place), False))
        return self._lens.film(view, place)


def remember(source):
    """Leaves in the state folder what an earlier run would have learned of the usual turret."""
    flight = Flight(Turret(), 0.3)
    flight.learn()
    with camera_state(CameraSettings(source=source), None, True) as kept:
        kept.kept("motors.json").write_bytes(msgspec.json.encode(flight.pilot.bearings))
