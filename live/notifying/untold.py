"""One camera's visits that wait for a message, and when that is due."""

import math
from collections import Counter, deque

from live.history.entries import Entry

_GATHER_SECONDS = 1.3  # for the next better picture, which comes within a second, and for companions
_QUIET_SECONDS = 60.0  # with no visit, which ends a busy spell
_PROMPT_MESSAGES = 5  # of a spell. After them, summaries come at intervals that double.
_FIRST_INTERVAL, _LONGEST_INTERVAL = 60.0, 900.0
_LATEST_KEPT = 5


class Untold:
    """Times that it is given are on the monotonic clock."""

    def __init__(self) -> None:
        self.labels: Counter[str | None] = Counter()
        self.latest: deque[Entry] = deque(maxlen=_LATEST_KEPT)
        self.first_at = math.inf
        self._waiting_since, self._heard = math.inf, -math.inf
        self._sent, self._messages = -math.inf, 0

    def __len__(self) -> int:
        return self.labels.total()

    def add(self, visit: Entry, now: float) -> None:
        if now > self._heard + _QUIET_SECONDS:
            self._messages = 0
        self.labels[visit.event.label] += 1
        self.latest.append(visit)
        self.first_at = min(self.first_at, visit.at)
        self._waiting_since, self._heard = min(self._waiting_since, now), now

    @property
    def due(self) -> float:
        gathered, summaries = self._waiting_since + _GATHER_SECONDS, self._messages - _PROMPT_MESSAGES
        if summaries < 0:
            return gathered
        interval = min(_FIRST_INTERVAL * 2 ** min(summaries, 10), _LONGEST_INTERVAL)
        return max(gathered, min(self._sent + interval, self._heard + _QUIET_SECONDS))

    def told(self, now: float) -> None:
        self.labels.clear()
        self.latest.clear()
        self.first_at = self._waiting_since = math.inf
        self._sent, self._messages = now, self._messages + 1
