"""Sends what a camera's nodes print to the launcher's terminal. Otherwise it would lie in Ray's logs."""

import contextlib
import os

from live.runtime.cluster.protocol import Printed
from live.runtime.cluster.travelling_files import Copies
from live.runtime.cluster.worker.uplink import Uplink

_LONGEST_LINE = 2**16


class PrintPipe:
    def __init__(self, uplink: Uplink, copies: Copies, is_error: bool) -> None:
        self._uplink, self._copies, self._is_error = uplink, copies, is_error
        self.readable, self.writable = os.pipe()
        os.set_blocking(self.readable, False)
        self._unfinished = b""

    def pass_on(self) -> None:
        with contextlib.suppress(BlockingIOError):
            lines, ended, rest = (self._unfinished + os.read(self.readable, _LONGEST_LINE)).rpartition(b"\n")
            self._unfinished = rest[-_LONGEST_LINE:]
            if ended:
                text = self._copies.as_originals(lines.decode(errors="replace"))
                self._uplink.report(Printed(text, self._is_error), is_vital=False)
