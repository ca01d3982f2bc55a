"""The supervisor's end of the fork server."""

import os
import signal
import subprocess
import sys
from multiprocessing.connection import Pipe
from pathlib import Path

import msgspec

from live import limits
from live.bus.protocol import ForkReport
from live.errors import NO_OPENCV, RunError
from live.runtime.node.job import Job

Output = tuple[int | None, int | None]

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

_NO_OPENCV_STATUS = 3

# One thread a node: pools that spin would take the cores from the other nodes.
_THREAD_POOLS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")

_OPENCV = {
    "OPENCV_LOG_LEVEL": "SILENT",
    "OPENCV_IO_MAX_IMAGE_PIXELS": str(
        limits.MAX_FRAME_PIXELS
    ),  # a small request could unpack into a huge one
    "OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT": "4",  # seconds until a webcam counts as frozen
}

# glibc would hand each frame's arrays back to the kernel, and fault them in again for the next.
_MALLOC = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(32 << 20)}

# Ctrl-C reaches the whole process group, but only the supervisor may act on it. The signals stay
# blocked until they are ignored, so there is no moment at which one prints a traceback.
_BOOT = f"""
import signal
for number in {tuple(map(int, STOP_SIGNALS))}:
    signal.signal(number, signal.SIG_IGN)
signal.pthread_sigmask(signal.SIG_SETMASK, [])
try:
    import cv2
except ImportError:
    raise SystemExit({_NO_OPENCV_STATUS})
from live.runtime.supervisor.forking.server import main
main()
"""


class ForkClient:
    def __init__(self, folder: Path, inherited: list[int], output: Output) -> None:
        self._connection, theirs = Pipe()
        environment = {**dict.fromkeys(_THREAD_POOLS, "1"), **_OPENCV, **_MALLOC, **os.environ}
        # -P keeps the current folder off the path: it may have a `nodes` of its own.
        command = [sys.executable, "-P", "-c", _BOOT, str(theirs.fileno()), str(folder), str(os.getpid())]
        usual = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output[0],
                stderr=output[1],
                pass_fds=[theirs.fileno(), *inherited],
                env=environment,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, usual)
            theirs.close()

    def fileno(self) -> int:
        return self._connection.fileno()

    def send(self, job: Job) -> None:
        self._connection.send_bytes(msgspec.msgpack.encode(job))

    def receive(self) -> ForkReport | None:
        """The server's next report, or None if it has died."""
        try:
            return msgspec.msgpack.decode(self._connection.recv_bytes(), type=ForkReport)
        except (EOFError, ConnectionError):
            if self._process.wait() == _NO_OPENCV_STATUS:
                raise RunError(NO_OPENCV) from None
            return None

    def close(self, patience: float) -> None:
        """Has the server end every node, and waits for it."""
        self._connection.close()
        try:
            self._process.wait(patience)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
