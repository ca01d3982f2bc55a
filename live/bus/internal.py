"""What rides along with a message between a run's own processes, and what a node saves for its restart.

None of it is public, and all of it may change.
"""

import math
from typing import overload

import numpy as np
from msgspec import Struct, field

from live.bus.control import Add
from live.bus.messages import Events, Frame, Map, Message, Motion, Tracks, unmoved

Array = np.ndarray  # not imported from `imaging`, so that the supervisor loads no OpenCV


class Tagged(Struct, tag=True):
    pass


# What rides along with a message from node to node. `internal(message)` gives it.


class MessageInternal(Tagged, kw_only=True):
    sent: float = math.inf
    """On the monotonic clock."""


class FrameInternal(MessageInternal, kw_only=True):
    epoch: int = 0
    """Grows whenever a frame does not follow on from the last."""
    unchanged: bool = False
    """It has no pixels, and the nodes are not woken for it."""


class MotionInternal(MessageInternal, kw_only=True):
    foreground: Array | None = None
    """How much each pixel of the overview differs from the background; None if nothing does."""
    marks: Array | None = None
    """The background model's marks on the overview; None if no pixel has changed."""
    calibrated: bool = False
    from_calibrated: Array | None = None
    """The map from the calibrated view to this frame; None if the camera has moved too far."""


class TracksInternal(MessageInternal, kw_only=True):
    particles: dict[int, Array] = field(default_factory=dict)
    unreported: list[list[float]] = field(default_factory=list)
    """The boxes of things that are followed with no id. The background must not learn them either."""
    idle: bool = False
    """Nothing is tracked and nothing moves, so an unchanged frame would give the same messages."""
    sway: Map = field(default_factory=unmoved)
    """The map from where regions were drawn to where they are in this frame."""
    epoch: int = 0
    """As in `Motion`."""


class EventsInternal(MessageInternal, kw_only=True):
    targets: int = 0
    """How many have appeared and not vanished."""
    snapshot: bytes | None = None
    """A JPEG of this frame, if it shows an event and the viewer or a broker wants it."""
    memory: bytes = b""
    """All that the node needs to go on from here. In the message, it cannot fall out of step with it."""


Internal = MessageInternal | FrameInternal | MotionInternal | TracksInternal | EventsInternal
_SLOT = "_internal"
_INTERNALS = {Frame: FrameInternal, Motion: MotionInternal, Tracks: TracksInternal, Events: EventsInternal}


@overload
def internal(message: Frame) -> FrameInternal: ...
@overload
def internal(message: Motion) -> MotionInternal: ...
@overload
def internal(message: Tracks) -> TracksInternal: ...
@overload
def internal(message: Events) -> EventsInternal: ...
@overload
def internal(message: Message) -> MessageInternal: ...
def internal(message: Message) -> MessageInternal:
    """A function rather than a member, so that it takes no name from a user's own messages."""
    if _SLOT not in vars(message):
        set_internal(message, _INTERNALS.get(type(message), MessageInternal)())
    found: MessageInternal = vars(message)[_SLOT]
    return found


def set_internal(message: Message, value: MessageInternal) -> None:
    vars(message)[_SLOT] = value


# What a node leaves with the supervisor, and gets back after a restart.


class SourceKind(Tagged):
    is_camera: bool | None


class CutCount(Tagged):
    cuts: int


class FirstSize(Tagged):
    """Of the run's first frame, to which privacy masks in pixels refer."""

    size: list[int]


class NextId(Tagged):
    id: int


class GivenTarget(Tagged):
    """One of each id is kept. Of every other kind, only the last."""

    id: int
    request: Add
    """With its method, and the picture that it was drawn on."""


class ShapeFound(Tagged):
    """Whether `--find` has started its target."""

    found: bool


class RecordingState(Tagged):
    """Of the recording that is on, or of the last one."""

    on: bool
    path: str | None = None
    """The name from which its parts are numbered."""
    parts: int = 0
    files: list[str] = field(default_factory=list)
    """The first part that is still there, and the last few."""


SavedState = SourceKind | CutCount | FirstSize | NextId | GivenTarget | ShapeFound | RecordingState
