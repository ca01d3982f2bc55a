"""What the supervisor tells a node. None of it is public."""

from msgspec import Struct, field

from live.bus.internal import RecordingState, SavedState, Tagged
from live.bus.messages import Health, NodeState
from live.imaging.regions import Regions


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


class ClipsStopped(Tagged):
    """None is saved any more, so events must name none."""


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
    recording: RecordingState
    regions: Regions
    source: str
    """A digest that tells it from other runs' cameras of its name."""


class RunStatus(Tagged):
    """To the nodes that serve all cameras, a few times a second."""

    cameras: list[CameraStatus]
    nodes: list[Health]


class ForgetPictures(Tagged):
    """To the preview node: the last browser has closed."""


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
    | ClipsStopped
    | ControlRequest
    | End
    | RunStatus
    | ForgetPictures
    | BrowserReply
)
