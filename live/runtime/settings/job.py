"""What the fork server is told, to start one node."""

import hashlib

from msgspec import Struct

from live.runtime.settings.camera import CameraSettings


class ViewerConfig(Struct):
    """Where the viewer is served."""

    socket: int
    """A listening descriptor, which nodes inherit."""
    is_loopback: bool
    token: str
    cameras: list[CameraSettings]
    is_local: bool
    """Whether they run on this machine."""


class Job(Struct):
    """All that a node's process is told."""

    name: str
    path: str
    identity: str
    endpoint: str
    settings: CameraSettings
    restarts: int
    has_viewer: bool
    viewer: ViewerConfig | None
    """If it is served from this machine."""
    mqtt: str | None
    state: str | None

    @property
    def packets_endpoint(self) -> str:
        """Beside the run's socket. The camera's name itself might make the path too long."""
        return f"{self.endpoint}-{hashlib.sha256(self.settings.name.encode()).hexdigest()[:12]}"
