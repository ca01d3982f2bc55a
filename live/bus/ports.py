"""A pipeline's two public sockets: the one that publishes, and the control port."""

import os
import socket as sockets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from live import limits
from live.bus.address import DEFAULT_ADDRESS, Address
from live.bus.doorway import Doorway
from live.bus.keys import allowed_clients, guard, secure_server
from live.bus.link import Part, send
from live.bus.sockets import monitored
from live.errors import InputError, NotYet

_SPARE_PAIRS = 200
# Messages that wait for a stalled subscriber. With those in the kernel, that makes the documented 1,000.
_QUEUED = 600
_QUEUED_WITH_PIXELS = 64
_STRANGER_BYTES = 2**16
_UNSENT_BYTES = 4096  # the kernel rounds this up to a packet, which on loopback is up to 64 KB


class Ports:
    def __init__(
        self,
        context: zmq.Context,
        folder: Path,
        asked: str | None,
        with_pixels: bool,
        keys: str | None,
        tells_subscriptions: bool = False,
    ) -> None:
        """`folder` is one that only this user can open."""
        self._keys, self._folder = keys, folder
        self._doorway: Doorway | None = None
        self._guard: Any = None
        first = Address.parse(asked or DEFAULT_ADDRESS)
        for pair in range(1 if asked else _SPARE_PAIRS):
            self.address = Address(first.host, first.port + 2 * pair)
            self._moved = pair > 0
            self.publisher: zmq.Socket = context.socket(zmq.XPUB if tells_subscriptions else zmq.PUB)
            self.control: zmq.Socket = context.socket(zmq.ROUTER)
            self.strangers: zmq.Socket = context.socket(zmq.ROUTER)
            """Without keys, other users' requests come here, to be refused."""
            self.publisher.sndhwm = _QUEUED_WITH_PIXELS if with_pixels else _QUEUED
            self.publisher.maxmsgsize = 1024  # all that a subscriber sends is a topic
            # Somewhat too large gets a reply that says so; far too large is cut off unread.
            self.control.maxmsgsize = 4 * limits.MAX_REQUEST_BYTES
            self.control.rcvhwm = self.strangers.rcvhwm = 4
            self.strangers.maxmsgsize = _STRANGER_BYTES
            try:
                # Before binding: with no guard listening, ZeroMQ admits any key.
                self._guard = guard(context, allowed_clients(keys)) if keys else None
                self._bind()
                return
            except InputError:
                self.close()
                raise
            except (zmq.ZMQError, OSError) as error:
                self.close()
                cause = os.strerror(error.errno or 0)
        raise NotYet(f"Cannot publish on {first} and the port after it: {cause}. Choose another address.")

    @property
    def invitation(self) -> str:
        if self._moved:
            return f"The default address is taken. Publishing on {self.address}: use --connect {self.address}"
        return f"Publishing on {self.address}"

    def publish(self, parts: Sequence[Part]) -> None:
        send(self.publisher, parts)

    def _bind(self) -> None:
        control = self.address.control
        if not control.is_loopback and not self._keys:
            control = Address("127.0.0.1", control.port)
        for socket, address in ((self.publisher, self.address), (self.control, control)):
            socket.ipv6 = address.host.startswith("[")
            if self._keys:
                secure_server(socket, self._keys)
        with monitored(self.publisher, zmq.EVENT_LISTENING) as events:
            self.publisher.bind(str(self.address))
            _limit_unsent(recv_monitor_message(events)["value"])
        if self._keys:
            self.control.bind(str(control))
        else:
            self.control.bind(f"ipc://{self._folder}/control")
            self.strangers.bind(f"ipc://{self._folder}/refusal")
            self._doorway = Doorway(control, self._folder / "control", self._folder / "refusal")

    def close(self) -> None:
        self.publisher.close(linger=500)
        self.control.close(linger=500)
        self.strangers.close(linger=0)
        if self._doorway:
            self._doorway.close()
        if self._guard:
            self._guard.stop()


def _limit_unsent(listener: int) -> None:
    """Keeps megabytes from waiting in the kernel. A small send buffer would also throttle frames."""
    with sockets.socket(fileno=os.dup(listener)) as same:  # connections inherit the option
        same.setsockopt(sockets.IPPROTO_TCP, sockets.TCP_NOTSENT_LOWAT, _UNSENT_BYTES)
