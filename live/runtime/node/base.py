"""The base of every node."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, ClassVar

from live.bus.messages import Message
from live.runtime.settings.camera import CameraSettings

if TYPE_CHECKING:
    from live.runtime.node.process import Loop

Output = Message | Iterable[Message] | None


class Node:
    """One process of the pipeline.

    For each frame, `step` is called with one message of each type in `reads`, in that order. What it
    returns, of the types in `writes`, is published. Sockets, health, signals, skipping and restarts
    are the runtime's business.
    """

    reads: ClassVar[tuple[type[Message], ...]] = ()
    writes: ClassVar[tuple[type[Message], ...]] = ()
    patience: ClassVar[float] = 3.0
    """Seconds that one step may take on a live source before the node counts as hung."""

    step: Callable[..., Output]

    # The rest of this class, but for `camera`, `setup` and `finish`, serves the built-in nodes.
    feedback: ClassVar[tuple[type[Message], ...]] = ()
    """Messages from further down the pipeline, which `runtime.inbox.latest` hands out."""
    queues_frames: ClassVar[bool] = False
    """Whether pixels are copied as they arrive, because the other inputs may be late."""
    copies_whole: ClassVar[bool] = True
    """If not, a picture's levels leave the ring only as they are used, so it cannot be kept for long."""
    tolerance: ClassVar[float] = 0.1
    """Seconds that a frame may wait before the node skips to the newest."""

    camera: str
    settings: CameraSettings
    runtime: "Loop"

    @classmethod
    def preload(cls, settings: CameraSettings) -> None:
        """Compiles kernels, before the fork, so that restarts are quick and cameras share the code."""

    def setup(self) -> None:
        """Called once in the node's process, before the first frame."""

    def run(self) -> None:
        """Handles frames until there are no more."""
        self.runtime.step_frames()

    def answer(self, ticket: int, request: Any) -> None:
        """Handles a control request, and gives `runtime.reply` the outcome, now or later."""

    def recalibrate(self) -> None:
        """Called when `settings.calibration` has changed."""

    def tick(self) -> None:
        """Called between steps, and a few times a second while there is no frame."""

    def finish(self) -> Output:
        """Called once after the last frame, or when the run is stopped."""
        return None
