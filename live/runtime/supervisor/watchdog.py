"""Tells a node that hangs from one that an overloaded machine keeps waiting for a core."""

import contextlib
import time

import psutil

_SILENT_SECONDS = 3.0
_SUSPECT_SHARE = 1 / 3  # of a limit; until then the process is not looked at, which costs CPU


class Watchdog:
    def __init__(self, patience: float = _SILENT_SECONDS) -> None:
        """`patience` is the seconds that a step may take."""
        self._most_busy, self._most_silent = patience, max(patience, _SILENT_SECONDS)
        self._wait: _WaitForCore | None = None
        self.beat()

    def beat(self, busy: float = 0.0) -> None:
        """The node is alive, and has been in its step for `busy` seconds."""
        self._heard, self._busy = time.monotonic(), busy

    def finds_hung(self, pid: int) -> bool:
        """Must be asked a few times a second."""
        silent = time.monotonic() - self._heard
        if silent < _SUSPECT_SHARE * self._most_silent and self._busy < _SUSPECT_SHARE * self._most_busy:
            self._wait = None
            return False
        self._wait = self._wait or _WaitForCore(pid)
        waited = self._wait.sample()
        return silent - waited > self._most_silent or self._busy - waited > self._most_busy


class _WaitForCore:
    def __init__(self, pid: int) -> None:
        self._pid, self._seconds = pid, 0.0
        self._off_core: float | None = None

    def sample(self) -> float:
        """The seconds since the first sample for which the process was ready to run, but did not."""
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self._pid)
            used = process.cpu_times()
            before, self._off_core = self._off_core, time.monotonic() - used.user - used.system
            if before is not None and process.status() == psutil.STATUS_RUNNING:
                self._seconds += max(self._off_core - before, 0.0)
        return self._seconds
