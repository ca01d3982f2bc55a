"""Waits on several sockets and pipes, each with the function that reads it."""

from collections.abc import Callable

import zmq

Reader = Callable[[], None]


class Poller:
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
