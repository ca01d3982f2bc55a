"""What a socket's connections do, which ZeroMQ tells only to a monitor."""

from collections.abc import Iterator
from contextlib import contextmanager

import zmq


@contextmanager
def monitored(socket: zmq.Socket, kinds: int) -> Iterator[zmq.Socket]:
    with socket.get_monitor_socket(kinds) as events:
        try:
            yield events
        finally:
            # An event with nobody to read it would block ZeroMQ's I/O thread, and so every socket.
            socket.disable_monitor()
