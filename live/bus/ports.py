"""A pipeline's two public sockets: the one that publishes, and the control port."""

import zmq

from live import limits
from live.bus.address import DEFAULT_ADDRESS, Address
from live.errors import InputError

_SPARE_PAIRS = 200
# What a stalled subscriber can hold of the supervisor's memory, in messages.
_QUEUED = 1000
_QUEUED_WITH_PIXELS = 64


class Ports:
    def __init__(self, context: zmq.Context, asked: str | None, with_pixels: bool) -> None:
        first = Address.parse(asked or DEFAULT_ADDRESS)
        for pair in range(1 if asked else _SPARE_PAIRS):
            self.address = Address(first.host, first.port + 2 * pair)
            self.moved = pair > 0
            self.publisher: zmq.Socket = context.socket(zmq.PUB)
            self.control: zmq.Socket = context.socket(zmq.ROUTER)
            self.publisher.sndhwm = _QUEUED_WITH_PIXELS if with_pixels else _QUEUED
            self.publisher.maxmsgsize = 1024  # all that a subscriber sends is a topic
            # Somewhat too large gets a reply that says so; far too large is cut off unread.
            self.control.maxmsgsize = 4 * limits.MAX_REQUEST_BYTES
            self.control.rcvhwm = 4
            try:
                self._bind()
                return
            except zmq.ZMQError as error:
                self.close()
                cause = error.strerror
        raise InputError(f"Cannot publish on {first} and the port after it: {cause}. Choose another address.")

    def _bind(self) -> None:
        control = self.address.control
        if not control.is_loopback:
            control = Address("127.0.0.1", control.port)
        for socket, address in ((self.publisher, self.address), (self.control, control)):
            socket.ipv6 = address.host.startswith("[")
            socket.bind(str(address))

    def close(self) -> None:
        self.publisher.close(linger=500)
        self.control.close(linger=500)
