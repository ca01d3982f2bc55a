"""What one node has saved for after a restart."""

from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

from live.bus.internal import GivenTarget, SavedState

S = TypeVar("S", bound=SavedState)


class Store(Protocol):
    def save(self, state: SavedState) -> None: ...

    def forget_target(self, id: int) -> None: ...

    def saved(self, default: S) -> S:
        """The last state of this one's kind."""

    def saved_targets(self) -> list[GivenTarget]: ...


class Checkpoint(Store):
    def __init__(self, states: Iterable[SavedState] = ()) -> None:
        self._states: dict[type | int, SavedState] = {}
        for state in states:
            self.save(state)

    def __iter__(self) -> Iterator[SavedState]:
        return iter(self._states.values())

    def save(self, state: SavedState) -> None:
        self._states[state.id if isinstance(state, GivenTarget) else type(state)] = state

    def forget_target(self, id: int) -> None:
        self._states.pop(id, None)

    def saved(self, default: S) -> S:
        return next((state for state in self if isinstance(state, type(default))), default)

    def saved_targets(self) -> list[GivenTarget]:
        return [state for state in self if isinstance(state, GivenTarget)]
