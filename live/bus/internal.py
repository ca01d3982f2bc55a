"""All that crosses between a run's own processes, besides the public messages and a node's first `Job`.

None of it is public, and all of it may change.
"""

import math
from typing import overload

import numpy as np
from msgspec import Struct, field

from live.bus.control import Add
from live.bus.messages import Events, Frame, Health, Map, Message, Motion, NodeState, Tracks
from live.imaging.regions import Regions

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
    sway: Map = field(default_factory=lambda: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]])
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


class RecordingState(Tagged):
    on: bool


SavedState = SourceKind | CutCount | FirstSize | NextId | GivenTarget | RecordingState


# Reports: from a node to the supervisor.


class Hello(Tagged):
    """Answered by `Start`."""


class Ready(Tagged):
    """The lists are of topics."""

    reads: list[str]
    feedback: list[str]
    writes: list[str]
    deferrable: list[str]
    """These need not wake a live node, because its step waits for a later one."""
    patience: float


class Beat(Tagged):
    fps: float
    ms: float
    dropped: int
    busy: float
    """Seconds that the present step has taken."""


class Notice(Tagged):
    text: str


class Save(Tagged):
    state: SavedState


class ForgetTarget(Tagged):
    id: int


class Consumed(Tagged):
    """Of a file: the ring may overwrite this frame and all before it."""

    frame: int


class Reply(Tagged):
    """To a `ControlRequest`. The body is as the client gets it."""

    ticket: int
    body: bytes


class Done(Tagged):
    dropped: int


class Failed(Tagged):
    """For a known cause, which a restart would not mend."""

    error: str
    status: int


class Crashed(Tagged):
    error: str
    trace: str


class SourceStatus(Tagged):
    """From capture."""

    state: NodeState
    live: bool
    length: int | None
    reason: str | None = None


class BrokerStatus(Tagged):
    """From the mqtt node."""

    state: NodeState
    reason: str | None


class BrowsersOpen(Tagged):
    """From the view node, as are the next two."""

    any: bool


class BrowserAsks(Tagged):
    """A control request. Answered by `BrowserReply`."""

    ticket: str
    request: bytes


class Calibrated(Tagged):
    camera: str
    file: str


NodeReport = (
    Hello
    | Ready
    | Beat
    | Notice
    | Save
    | ForgetTarget
    | Consumed
    | Reply
    | Done
    | Failed
    | Crashed
    | SourceStatus
    | BrokerStatus
    | BrowsersOpen
    | BrowserAsks
    | Calibrated
)


# Reports: from the fork server to the supervisor, about one node.


class Compiling(Tagged):
    pass


class Started(Tagged):
    pid: int


class Exited(Tagged):
    status: int
    """Negative for a signal."""


class ForkReport(Struct):
    identity: str
    report: Compiling | Started | Exited | Notice | Failed


Report = NodeReport | Compiling | Started | Exited


# Commands: from the supervisor to a node.


class Start(Tagged):
    live: bool
    last_frame: int = -1
    saved: list[SavedState] = field(default_factory=list)
    last_written: dict[str, list[bytes]] = field(default_factory=dict)
    """By topic, the parts of the last message that this node wrote before it was restarted."""


class SetLive(Tagged):
    """An HTTP address has turned out to be other than its name suggested."""

    live: bool


class AllowFrames(Tagged):
    """To capture: publish up to this one."""

    frame: int


class AllowIdle(Tagged):
    """To capture: whether it may keep an unchanged frame from the other nodes."""

    allowed: bool


class SleptThrough(Tagged):
    """This many unchanged frames were kept from the node, and are no drops."""

    frames: int


class Recalibrate(Tagged):
    file: str


class SetRegions(Tagged):
    """In shares."""

    regions: Regions


class ControlRequest(Tagged):
    ticket: int
    request: bytes


class End(Tagged):
    """No more input is coming."""


class CameraStatus(Struct):
    name: str
    state: NodeState
    ended: bool
    news: str
    recording: bool
    regions: Regions


class RunStatus(Tagged):
    """To the nodes that serve all cameras, a few times a second."""

    cameras: list[CameraStatus]
    nodes: list[Health]


class BrowserReply(Tagged):
    ticket: str
    body: bytes


Command = (
    Start
    | SetLive
    | AllowFrames
    | AllowIdle
    | SleptThrough
    | Recalibrate
    | SetRegions
    | ControlRequest
    | End
    | RunStatus
    | BrowserReply
)
