"""What crosses between a camera's machine and the launcher, beside the camera's messages. None is public.

A connection is never made twice. If it breaks, that start of the camera ends and the next goes on from what
the launcher has. So what was sent arrives in order, up to some point, and needs no acknowledgement.
"""

from collections.abc import Callable, Sequence

import msgspec
from msgspec import Struct, field

from live.bus.commands import SetRegions
from live.bus.internal import RecordingState, SavedState, Tagged
from live.bus.messages import Frame, Health, Motion
from live.bus.reports import Notice, Reply
from live.imaging.regions import Regions
from live.runtime.settings.camera import Launch

STANDBY = 0  # the generation of a process that only compiles a camera's kernels
BULKY_TOPICS = (Motion.topic, Frame.topic)


class Gateway(Struct):
    """How to reach the launcher. The keys are made for the run."""

    endpoint: str
    server_key: bytes
    public_key: bytes
    secret_key: bytes


class Invitation(Struct):
    """All that Ray carries to a camera's machine. The settings hold a password, so they come over CURVE."""

    gateway: Gateway
    camera: str
    generation: int
    machine: str


# From a camera's machine.


class Join(Tagged):
    """Answered by `Assignment` or `Dismiss`."""

    machine: str


class BadSettings(Tagged):
    """The settings cannot be used on this machine."""

    error: str


class Progress(Tagged):
    health: list[Health]
    live: bool
    frames: int = 0
    total: int | None = None
    tracking: bool = False
    recording: RecordingState = field(default_factory=lambda: RecordingState(on=False))
    events_clash: str | None = None
    epoch: int = 0


class Ended(Tagged):
    """The recordings are finished. Answered by `Dismiss`."""

    status: int
    error: str


class Saved(Tagged):
    node: str
    state: SavedState


class Forgotten(Tagged):
    node: str
    id: int


class Printed(Tagged):
    """By a node."""

    text: str
    is_error: bool


class Pinned(Tagged):
    """Certificates that are new to the other side. It goes both ways."""

    pins: dict[str, str]


Report = Join | BadSettings | Progress | Ended | Saved | Forgotten | Printed | Pinned | Notice | Reply


# From the launcher.


class NodeMemory(Struct):
    restarts: int
    dropped: int
    saved: list[SavedState]
    last_written: dict[str, list[bytes]]


class Assignment(Tagged):
    launch: Launch
    """Of this one camera."""
    folder: str
    """The launcher's current one."""
    files: dict[str, bytes]
    regions: Regions
    """Those of the settings, with their ids."""
    pins: dict[str, str]
    frames: int = 0
    nodes: dict[str, NodeMemory] = field(default_factory=dict)
    """Empty at the first start."""
    age: float = 0.0
    """Seconds since the first start."""


class Ask(Tagged):
    """A control request or, `for_view`, a call of the viewer's. Answered by `Reply`."""

    ticket: int
    body: bytes
    for_view: bool


class SetCalibration(Tagged):
    path: str
    content: bytes


class Audience(Tagged):
    has_browser: bool = False
    subscribed: list[str] = field(default_factory=list)
    """Of the bulky topics."""


class Stop(Tagged):
    """Answered by `Ended`."""


class Dismiss(Tagged):
    """This start of the camera is no longer heard."""


Order = Assignment | Ask | SetRegions | SetCalibration | Audience | Pinned | Stop | Dismiss

decode_report: Callable[[bytes], Report] = msgspec.msgpack.Decoder(Report).decode
decode_order: Callable[[bytes], Order] = msgspec.msgpack.Decoder(Order).decode


def is_events(parts: Sequence[bytes]) -> bool:
    """The built-in ones alone cross with their internal part. A user's topic may have the same name."""
    return len(parts) > 2
