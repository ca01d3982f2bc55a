"""The public base of a node. docs/launch-files.md is the contract."""

from collections.abc import Callable, Iterable
from typing import ClassVar

from live.bus.messages import Message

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

    camera: str
    step: Callable[..., Output]

    def setup(self) -> None:
        """Called once in the node's process, before the first frame."""

    def finish(self) -> Output:
        """Called once after the last frame, or when the run is stopped."""
        return None
