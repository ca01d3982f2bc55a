"""What the supervisor knows of one node, across that node's lives."""

import contextlib
import os
import time
from collections import deque
from typing import Any, Literal

from live.bus.messages import Health
from live.runtime.supervisor.node_table import NodeRow

Phase = Literal["due", "starting", "ready", "done", "failed"]

_SILENT_SECONDS = 3.0
_MOST_DEATHS = 5
_DEATHS_COUNT_FOR = 30.0  # seconds


class SupervisedNode:
    def __init__(self, row: NodeRow, camera: str) -> None:
        self.row = row
        self.health = Health(camera=camera, node=row.name)
        self.phase: Phase = "due"
        self.due = 0.0
        self.kept: dict[Any, Any] = {}
        self.reads: list[str] = []
        self.feedback: list[str] = []
        self.writes: list[str] = []
        self.unhurried: list[str] = []
        self.held: list[list[Any]] = []
        self.took = -1
        self.told_to_end = False
        self.error = ""
        self._patience = _SILENT_SECONDS
        self._heard = time.monotonic()
        self._busy = 0.0
        self._dropped_before = 0
        self._deaths: deque[float] = deque(maxlen=_MOST_DEATHS)

    @property
    def identity(self) -> str:
        """Differs from life to life, so that a dead process's last words are not the new one's."""
        return f"{self.health.camera}/{self.row.name}/{self.health.restarts}"

    @property
    def over(self) -> bool:
        return self.phase in ("done", "failed")

    @property
    def hung(self) -> bool:
        silent = time.monotonic() - self._heard
        limit = max(self._patience, _SILENT_SECONDS)
        return self.phase == "ready" and (silent > limit or self._busy > self._patience)

    def ready(
        self,
        reads: list[str],
        feedback: list[str],
        writes: list[str],
        unhurried: list[str],
        patience: float,
    ) -> None:
        self.reads, self.feedback, self.writes = reads, feedback, writes
        self.unhurried, self._patience = unhurried, patience
        self.phase = "ready"
        if reads:  # a source says for itself when it is running
            self.health.state = "running"
        self.excuse()

    def pulse(self, fps: float, ms: float, dropped: int, busy: float) -> None:
        self.health.fps, self.health.ms = fps, ms
        self.count_dropped(dropped)
        self._heard, self._busy = time.monotonic(), busy

    def count_dropped(self, in_this_life: int) -> None:
        self.health.dropped = self._dropped_before + in_this_life

    def excuse(self) -> None:
        self._heard, self._busy = time.monotonic(), 0.0

    def signal(self, number: int) -> None:
        if self.health.pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.health.pid, number)

    def revive(self) -> bool:
        """Schedules another life, unless the node keeps dying."""
        now = time.monotonic()
        self._deaths.append(now)
        recent = sum(now - death < _DEATHS_COUNT_FOR for death in self._deaths)
        if recent == _MOST_DEATHS:
            return False
        self.renew(now + 0.2 * (recent - 1))
        return True

    def renew(self, due: float = 0.0) -> None:
        self.phase, self.due, self.held = "due", due, []
        self.health.state, self.health.fps = "starting", 0.0
        self.health.restarts += 1
        self._dropped_before, self.told_to_end, self.error = self.health.dropped, False, ""

    def fail(self) -> None:
        self.phase, self.health.state, self.health.fps = "failed", "failed", 0.0
