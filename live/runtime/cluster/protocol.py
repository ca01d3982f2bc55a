"""What crosses between a camera's machine and the launcher, beside the camera's messages. None is public.

A connection is never made twice. If it breaks, that start of the camera ends and the next goes on from what
the launcher has. So what was sent arrives in order, up to some point, and needs no acknowledgement.
"""

from collections.abc import Callable

import msgspec
from msgspec import Struct, field

from live.bus.internal import Tagged
from live.bus.messages import Health
from live.bus.protocol import Ask, Conditions, End, Failed, Notice, Reply
from live.history.entries import Origin
from live.runtime.settings.camera import Launch

STANDBY = 0  # the generation of a process that only compiles a camera's kernels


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


class Progress(Tagged):
    health: list[Health]
    live: bool
    frames: int = 0
    total: int | None = None
    tracking: bool = False


class Ended(Tagged):
    """The recordings are finished. Answered by `Dismiss`."""

    status: int
    error: str


class Saved(Tagged):
    """The changes to each node's checkpoint. They follow whatever may not be lost, and each `Progress`."""

    changes: dict[str, dict[str, bytes | None]]


class Printed(Tagged):
    """By a node."""

    text: str
    is_error: bool


class Pinned(Tagged):
    """Certificates that are new to the other side. It goes both ways."""

    pins: dict[str, str]


Report = Join | Failed | Progress | Ended | Saved | Printed | Pinned | Notice | Ask | Reply


# From the launcher.


class Assignment(Tagged):
    launch: Launch
    """Of this one camera."""
    folder: str
    """The launcher's current one."""
    files: dict[str, bytes]
    pins: dict[str, str]
    conditions: Conditions
    origin: Origin
    frames: int = 0
    health: list[Health] = field(default_factory=list)
    """Of the nodes that have run. It is empty at the first start."""
    saved: dict[str, dict[str, bytes]] = field(default_factory=dict)
    unheard_seconds: float = 0.0


class File(Tagged):
    path: str
    content: bytes


class Subscribed(Tagged):
    topics: list[str]
    """Of the bulky ones."""


class Dismiss(Tagged):
    """This start of the camera is no longer heard."""


Order = Assignment | Ask | Reply | Conditions | File | Subscribed | Pinned | End | Dismiss

decode_report: Callable[[bytes], Report] = msgspec.msgpack.Decoder(Report).decode
decode_order: Callable[[bytes], Order] = msgspec.msgpack.Decoder(Order).decode
