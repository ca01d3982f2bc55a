"""The process that every node is forked from.

It imports the libraries and compiles the kernels once, so nodes start in milliseconds and share that
memory. It starts no thread, which keeps forking safe. Jobs come over a socket, never as arguments,
because they hold passwords. When that socket closes, the supervisor is gone: the nodes are ended.
"""

import contextlib
import gc
import os
import shutil
import signal
import sys
import time
from multiprocessing.connection import Connection
from typing import Any

import cv2
import msgspec
import zmq
from numba.core import event
from setproctitle import setproctitle

from live.bus.ring import Ring
from live.errors import InputError
from live.runtime.node.process import Loop
from live.runtime.settings.camera import CameraSettings, Job
from live.table import load

_GRACE_SECONDS = 3


class CompileNotice(event.Listener):
    """Tells the supervisor when a kernel is not in the cache."""

    def __init__(self, server: "ForkServer") -> None:
        self._server = server

    def on_start(self, _: object) -> None:
        self._server.tell("compiling")

    def on_end(self, _: object) -> None:
        pass


class ForkServer:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._rings: dict[str, Ring | None] = {}
        self._children: dict[int, str] = {}

    def serve(self) -> None:
        try:
            while True:
                if self._connection.poll(0.1):
                    self._start(msgspec.msgpack.decode(self._connection.recv_bytes(), type=Job))
                for identity, status in self._reap():
                    self.tell("exited", identity=identity, status=status)
        except (EOFError, ConnectionError):
            pass
        finally:
            self._end_children()

    def tell(self, do: str, **fields: Any) -> None:
        self._connection.send_bytes(msgspec.msgpack.encode({"do": do, **fields}))

    def _start(self, job: Job) -> None:
        # A user's node may start threads as it is imported, so it is loaded after the fork.
        if job.path.startswith("nodes."):
            try:
                with event.install_listener("numba:compile", CompileNotice(self)):
                    load(job.path).preload(job.settings)
            except InputError as error:
                return self.tell("failed", identity=job.identity, error=str(error), status=2)
        for camera in job.site.cameras if job.site else [job.settings]:
            self._make_ring(camera, job)
        gc.freeze()  # a collection in a child would copy every shared page that it visits
        pid = os.fork()
        if pid == 0:
            try:
                self._connection.close()
                os._exit(_run(job, self._rings))
            finally:
                os._exit(1)
        self._children[pid] = job.identity
        self.tell("started", identity=job.identity, pid=pid)

    def _make_ring(self, camera: CameraSettings, job: Job) -> None:
        if camera.name not in self._rings:
            self._rings[camera.name] = None
            try:
                self._rings[camera.name] = Ring() if camera.transport == "shared" else None
            except (OSError, OverflowError):
                self.tell("notice", identity=job.identity, text="Shared memory is short; frames go inline.")

    def _reap(self) -> list[tuple[str, int]]:
        ended = []
        while self._children and (found := os.waitpid(-1, os.WNOHANG))[0]:
            if found[0] in self._children:
                ended.append((self._children.pop(found[0]), os.waitstatus_to_exitcode(found[1])))
        return ended

    def _end_children(self) -> None:
        for number in (signal.SIGTERM, signal.SIGKILL):
            for pid in self._children:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, number)
            deadline = time.monotonic() + _GRACE_SECONDS
            while self._children and time.monotonic() < deadline:
                time.sleep(0.01)
                self._reap()


def _run(job: Job, rings: dict[str, Ring | None]) -> int:
    setproctitle(f"livetrack {job.settings.name} {job.name}")
    status = Loop(job, rings).serve()
    sys.stdout.flush()
    zmq.Context.instance().destroy(linger=2000)
    return status


def main() -> None:
    cv2.setNumThreads(0)
    try:
        ForkServer(Connection(int(sys.argv[1]))).serve()
    finally:
        if os.getppid() != int(sys.argv[3]):
            shutil.rmtree(sys.argv[2], ignore_errors=True)
    os._exit(0)  # nothing is left to save, and unloading numba takes a while


if __name__ == "__main__":
    main()
