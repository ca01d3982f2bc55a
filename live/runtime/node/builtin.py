"""What built-in nodes have beyond `Node`, and all that each kind may ask of its runtime."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

from live.bus.checkpoint import Store
from live.bus.control import Result
from live.bus.link import Link
from live.bus.messages import Events, Frame, M, Message, NodeState
from live.bus.ring import Ring
from live.imaging.picture import Planes
from live.imaging.regions import Regions
from live.runtime.node.base import Node
from live.runtime.node.heartbeat import Heartbeat
from live.runtime.settings.camera import CameraSettings
from live.runtime.settings.job import Job
from live.tracking.targets.warmup import WarmUp


class Runtime(Store, Protocol):
    packets_endpoint: str
    """Where capture offers the camera's own packets, with `--copy`."""

    def notify(self, text: str) -> None:
        """Shows the user a line."""

    def last_written(self, kind: type[M]) -> M | None:
        """The last such message that this node published before it was restarted."""


class StepRuntime(Runtime, Protocol):
    restarts: int
    live: bool
    has_viewer: bool
    has_broker: bool
    regions: Regions
    """As they are now, in shares."""

    def feedback(self, kind: type[M], frame: int) -> M | None:
        """On a file, the message about exactly `frame`; on a live source, the newest."""

    def events_until(self, frame: int) -> Events | None:
        """The last up to `frame`, with all the events that the node has not had yet."""

    def reply(self, ticket: int, result: Result) -> None: ...

    def count(self, seconds: float, frames: int, dropped: int) -> None:
        """Adds to the node's health, for frames that it handles outside `step`."""


class SourceRuntime(Runtime, Protocol):
    live: bool
    state: str | None
    """The state folder, if not the user's own."""

    def report_source(self, state: NodeState, live: bool, length: int | None, reason: str | None) -> None: ...

    def sleep(self, seconds: float) -> None: ...

    def publish_frame(self, frame: Frame, planes: Planes, skipped: int) -> None:
        """Waits until the other nodes have room. `skipped` counts the frames never decoded."""


class ServerRuntime(NamedTuple):
    """A server waits on sockets of its own too, so it reads the link itself."""

    job: Job
    link: Link
    heartbeat: Heartbeat
    rings: Mapping[str, Ring | None]
    is_stopping: Callable[[], bool]


class BuiltinNode(Node):
    settings: CameraSettings

    @classmethod
    def preload(cls, settings: CameraSettings) -> list[WarmUp]:
        """Refuses bad settings, and gives what compiles the node's kernels, the slowest last.

        They run before the fork, so that restarts are quick and cameras share the code.
        """
        return []


class StepNode(BuiltinNode):
    """Is stepped a frame at a time, as a user's node is."""

    feedback: ClassVar[tuple[type[Message], ...]] = ()
    """Messages from further down the pipeline, which `runtime.feedback` hands out."""
    queues_frames: ClassVar[bool] = False
    """Whether pixels are copied as they arrive, because the other inputs may be late."""
    copies_whole: ClassVar[bool] = True
    """If not, a picture's levels leave the ring only as they are used, so it cannot be kept for long."""
    needs_pixels: ClassVar[bool] = True
    """If not, a frame whose pixels have left the ring is stepped without them."""
    tolerance: ClassVar[float] = 0.1
    """Seconds that a live frame may wait before the node skips to the newest."""

    runtime: StepRuntime

    def answer(self, ticket: int, request: Any) -> None:
        """Handles a control request of its own kinds, and gives `runtime.reply` the result, now or later."""

    def recalibrate(self) -> None:
        """Called when `settings.calibration` has changed."""

    def tick(self) -> None:
        """Called between steps, and a few times a second while there is no frame."""


class SourceNode(BuiltinNode):
    runtime: SourceRuntime

    def run(self) -> None:
        """Publishes frames until there are no more."""


class ServerNode(BuiltinNode):
    def serve(self, runtime: ServerRuntime) -> None:
        """Returns when the run is stopping."""
