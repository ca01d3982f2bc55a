"""What the supervisor knows of one node, across its restarts."""

import contextlib
import os
import time
from collections import deque
from typing import Literal

from live.bus.checkpoint import Checkpoint
from live.bus.messages import Health
from live.bus.reports import Beat, Ready
from live.runtime.supervisor.node_table import NodeRow
from live.runtime.supervisor.watchdog import Watchdog

Phase = Literal["due", "starting", "ready", "done", "failed"]

_MOST_DEATHS = 5
_DEATHS_COUNT_FOR = 30.0  # seconds


class SupervisedNode:
    def __init__(self, row: NodeRow, camera: str) -> None:
        self.row = row
        self.health = Health(camera=camera, node=row.name)
        self.phase: Phase = "due"
        self.due = 0.0
        self.checkpoint = Checkpoint()
        self.last_written: dict[str, list[bytes]] = {}
        self.reads: list[str] = []
        self.feedback: list[str] = []
        self.writes: list[str] = []
        self.deferrable: list[str] = []
        self.deferred: list[list[bytes]] = []
        self.consumed = -1
        self.told_to_end = False
        self.error = ""
        self._watchdog = Watchdog()
        self._dropped_before = 0
        self._deaths: deque[float] = deque(maxlen=_MOST_DEATHS)

    @property
    def identity(self) -> str:
        """Changes at each restart, so that a dead process's last reports are not taken for the new one's."""
        return f"{self.health.camera}/{self.row.name}/{self.health.restarts}"

    @property
    def over(self) -> bool:
        return self.phase in ("done", "failed")

    def is_hung(self) -> bool:
        return self.phase == "ready" and self._watchdog.finds_hung(self.health.pid)

    def ready(self, report: Ready) -> None:
        self.reads, self.feedback, self.writes = report.reads, report.feedback, report.writes
        self.deferrable, self._watchdog = report.deferrable, Watchdog(report.patience)
        self.phase = "ready"
        if self.reads or self.row.copying:  # a source says for itself when it is running
            self.health.state = "running"

    def beat(self, beat: Beat) -> None:
        self.health.fps, self.health.ms = beat.fps, beat.ms
        self.count_dropped(beat.dropped)
        self._watchdog.beat(beat.busy)

    def count_dropped(self, since_restart: int) -> None:
        self.health.dropped = self._dropped_before + since_restart

    def reset_watchdog(self) -> None:
        self._watchdog.beat()

    def signal(self, number: int) -> None:
        if self.health.pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.health.pid, number)

    def restart(self) -> bool:
        """Schedules a restart, unless the node keeps dying."""
        now = time.monotonic()
        self._deaths.append(now)
        recent = sum(now - death < _DEATHS_COUNT_FOR for death in self._deaths)
        if recent == _MOST_DEATHS:
            return False
        self.schedule(now + 0.2 * (recent - 1))
        return True

    def schedule(self, due: float = 0.0) -> None:
        self.phase, self.due, self.deferred = "due", due, []
        self.health.state, self.health.fps, self.health.reason = "starting", 0.0, None
        self.health.restarts += 1
        self._dropped_before, self.told_to_end, self.error = self.health.dropped, False, ""

    def fail(self, reason: str | None) -> None:
        self.phase, self.health.state, self.health.fps = "failed", "failed", 0.0
        self.health.reason = reason
