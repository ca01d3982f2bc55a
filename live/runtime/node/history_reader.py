"""A node's place in one camera's history."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial

import msgspec

from live.bus.messages import Events, encode, split_key
from live.bus.protocol import Ask
from live.bus.questions import HISTORY
from live.history.entries import Entries, Entry, ReadOn
from live.runtime.node.loop import NodeLoop

_LOST_CLIPS, _MOST_SAVED = "lost clips", 20
_RETRY_SECONDS = 0.3
_MOST_REFUSALS = 3  # in a row, after which a node that is ending no longer waits


class HistoryReader:
    """The node takes from `entries`, and says which it is done with. It gets more once it has taken all."""

    def __init__(
        self, loop: NodeLoop, camera: str, with_snapshots: bool = False, back: int = 0, name: str = ""
    ) -> None:
        """A node that keeps several places gives each a `name`."""
        self._loop, self._camera, self._saved_as = loop, camera, f"{name} read in {camera}".lstrip()
        after = None if back else loop.checkpoint.get(self._saved_as, str)
        self._request = ReadOn(name or loop.job.name, after, with_snapshots, back)
        self._last_taken = after
        self._lost_clips: list[str] = loop.checkpoint.get(_LOST_CLIPS, list[str], [])
        self._when_forgotten: list[Callable[[], None]] = []
        self.entries: deque[Entry] = deque()
        self._has_more, self._is_asking = True, False
        self._refusals, self._ask_at = 0, 0.0

    @property
    def is_at_end(self) -> bool:
        is_waiting = (self._has_more or self._is_asking) and self._refusals < _MOST_REFUSALS
        return not (self.entries or is_waiting)

    def hear(self, message: Events | None = None) -> None:
        """Takes a message that has just been stored. With none, it looks again in any case."""
        self._has_more |= message is None or bool(message.events)

    def forget_clips(self, names: list[str], then: Callable[[], None]) -> None:
        """`then` is called once the history names them no more."""
        self._lost_clips += names
        self._when_forgotten.append(then)
        self._has_more = True

    def read_on(self) -> None:
        """Asking also tells the history how far the node has got, for the next run."""
        is_due = (self._has_more and not self.entries) or self._lost_clips
        if is_due and not self._is_asking and time.monotonic() >= self._ask_at:
            self._has_more, self._is_asking = bool(self.entries), True
            self._request.lost_clips = self._lost_clips.copy()
            take = partial(self._take, not self.entries)
            self._loop.questions.ask(Ask(HISTORY, self._camera, encode(self._request)), take)

    def take(self) -> Entry:
        """The first of the `entries`. It comes again after a restart, unless the node is done with it."""
        entry = self.entries.popleft()
        self._last_taken = entry.event.key
        run, number = split_key(entry.event.key)
        self._request.taken[run] = number
        return entry

    def done(self) -> None:
        """With the first of the `entries`."""
        self.take()
        self.done_with_taken()

    def done_with_taken(self) -> bool:
        """Says whether there were any."""
        if self._request.after == self._last_taken:
            return False
        self._request.after, self._has_more = self._last_taken, True
        if not self._request.back:
            self._loop.checkpoint.put(self._saved_as, self._request.after)
            self._loop.checkpoint.put(_LOST_CLIPS, self._lost_clips[-_MOST_SAVED:])
        return True

    def _take(self, wants_entries: bool, body: bytes) -> None:
        answer = msgspec.msgpack.decode(body, type=Entries)
        self.entries += answer.entries if wants_entries else []
        del self._lost_clips[: 0 if answer.error else len(self._request.lost_clips)]
        while self._when_forgotten and not self._lost_clips:
            self._when_forgotten.pop()()
        self._is_asking, self._has_more = False, self._has_more or bool(answer.entries or answer.error)
        self._refusals = self._refusals + 1 if answer.error else 0
        self._ask_at = time.monotonic() + _RETRY_SECONDS * min(self._refusals, 10)
