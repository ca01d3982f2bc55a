"""Waiting on sockets, and on what their connections do."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import zmq

Reader = Callable[[], None]


class Poller:
    """Each socket or pipe has the function that reads it."""

    def __init__(self) -> None:
        self._poller = zmq.Poller()
        self._readers: dict[zmq.Socket | int, Reader] = {}

    def add(self, source: zmq.Socket | int, read: Reader) -> None:
        self._readers[source] = read
        self._poller.register(source, zmq.POLLIN)

    def remove(self, source: zmq.Socket | int) -> None:
        del self._readers[source]
        self._poller.unregister(source)

    def ready(self, seconds: float) -> list[Reader]:
        return [self._readers[source] for source, _ in self._poller.poll(round(1000 * seconds))]


@contextmanager
def monitored(socket: zmq.Socket, kinds: int) -> Iterator[zmq.Socket]:
    with socket.get_monitor_socket(kinds) as events:
        try:
            yield events
        finally:
            # An event with nobody to read it would block ZeroMQ's I/O thread, and so every socket.
            socket.disable_monitor()
