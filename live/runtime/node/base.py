"""The public base of a node. docs/nodes.md is the contract."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar

from live.bus.messages import Message, StoredEvent

Output = Message | Iterable[Message] | None


@dataclass(frozen=True)
class Latest:
    """In `reads`: the newest such message that the node has not had, or None. It holds up no live frame."""

    kind: type[Message]


@dataclass(frozen=True)
class NeverLost:
    """In `reads`: each event of the history goes to `on_event`, in order, from where the node left off."""

    kind: type[Message]


class Node:
    """One process of the pipeline.

    For each frame, `step` is called with one message of each type in `reads`, in that order. What it
    returns, of the types in `writes`, is published. Sockets, health, signals, skipping and restarts
    are the runtime's business.
    """

    reads: ClassVar[tuple[type[Message] | Latest | NeverLost, ...]] = ()
    writes: ClassVar[tuple[type[Message], ...]] = ()
    patience: ClassVar[float] = 3.0
    """Seconds that one step may take on a live source before the node counts as hung."""

    camera: str
    step: Callable[..., Output]
    on_event: Callable[[StoredEvent], Output]

    def setup(self) -> None:
        """Called once in the node's process, before the first frame."""

    def finish(self) -> Output:
        """Called once after the last frame, or when the run is stopped."""
        return None
