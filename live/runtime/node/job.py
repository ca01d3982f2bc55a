"""All that a node's process is told at its start."""

import signal
from typing import NamedTuple

from msgspec import Struct

from live.bus.protocol import Conditions, Place
from live.history.entries import Origin
from live.runtime.settings.camera import CameraSettings, Launch

CUT_OFF = signal.SIGUSR2
"""Tells a node that nothing more will come. SIGTERM does not, because it may reach every process at once."""


class Job(Struct, kw_only=True):
    name: str
    path: str
    identity: str
    endpoint: str
    launch: Launch
    """With the cameras that the node serves."""
    origins: dict[str, Origin]
    conditions: Conditions
    place: Place = "alone"
    restarts: int = 0
    saved: dict[str, bytes] = {}
    last_frame: int = -1
    unheard_seconds: float = 0.0
    """After a move to another machine, how long the node's last copy may have gone on unheard."""
    was_refused: bool = False
    """Whether the camera has refused an earlier start, and the run goes on for the sake of others."""
    provision: bytes = b""

    @property
    def settings(self) -> CameraSettings:
        return self.launch.cameras[0]


class Provision(NamedTuple):
    content: bytes
    descriptor: int
    """The node inherits it."""
    invitation: str
    """To be said once the run has proved good."""
