"""Prints what a node on another machine has printed."""

import contextlib
import os
import select

_STDOUT = 1


def print_without_waiting(text: str) -> None:
    """What a full pipe has no room for is dropped, because every camera's messages would wait with it."""
    data = f"{text}\n".encode()
    with contextlib.suppress(OSError):
        while data and select.select([], [_STDOUT], [], 0)[1]:
            data = data[os.write(_STDOUT, data[: select.PIPE_BUF]) :]
