"""A Python process of our own, and the pipe to it. What crosses there is in no process list."""

import contextlib
import subprocess
import sys
from multiprocessing.connection import Connection, Pipe
from typing import Any

import msgspec


def send(connection: Connection, content: object) -> None:
    """From either end of the pipe."""
    with contextlib.suppress(OSError):  # the other's end is about to be noticed
        connection.send_bytes(msgspec.msgpack.encode(content))


class Child:
    def __init__(
        self, code: list[str], arguments: list[str], pass_fds: tuple[int, ...] = (), **popen: Any
    ) -> None:
        """Its first argument is its end of the pipe."""
        self.connection, theirs = Pipe()
        # -P keeps the current folder off the path: it may have a `nodes` of its own.
        command = [sys.executable, "-P", *code, str(theirs.fileno()), *arguments]
        with theirs:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno(), *pass_fds], **popen
            )

    def fileno(self) -> int:
        return self.connection.fileno()

    def send(self, content: object) -> None:
        send(self.connection, content)

    def receive(self, kind: Any) -> Any:
        """None if it has ended."""
        with contextlib.suppress(EOFError, ConnectionError):
            return msgspec.msgpack.decode(self.connection.recv_bytes(), type=kind)

    def close(self, patience: float) -> None:
        """Closing the pipe tells it to end."""
        self.connection.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(patience)
        self.process.kill()
        self.process.wait()
