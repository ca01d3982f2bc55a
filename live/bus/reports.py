"""What a run's other processes tell the supervisor. None of it is public."""

from msgspec import Struct

from live.bus.internal import SavedState, Tagged
from live.bus.messages import NodeState
from live.imaging.regions import RegionEdit

# From a node.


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
    """To a `ControlRequest`. The body is as the client, or the view node, gets it."""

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
    """From the view node, as are the next four."""

    any: bool


class BrowserAsks(Tagged):
    """A control request. Answered by `BrowserReply`."""

    ticket: str
    request: bytes


class CallView(Tagged):
    """For a camera on another machine. Answered by `BrowserReply`, unless the machine is lost."""

    ticket: str
    camera: str
    call: bytes


class EditRegion(Tagged):
    """Answered by `BrowserReply`, as is the next."""

    ticket: str
    camera: str
    edit: RegionEdit


class Calibrated(Tagged):
    ticket: str
    camera: str
    calibration: bytes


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
    | CallView
    | EditRegion
    | Calibrated
)


# From the fork server, about one node.


class Compiling(Tagged):
    done: int
    parts: int


class Started(Tagged):
    pid: int


class Exited(Tagged):
    status: int
    """Negative for a signal."""


class ForkReport(Struct):
    identity: str
    report: Compiling | Started | Exited | Notice | Failed


Report = NodeReport | Compiling | Started | Exited
