"""The socket that cameras on other machines connect to. It hears only each one's newest generation."""

import contextlib
import resource
import time
from collections.abc import Mapping
from functools import partial

import msgspec
import zmq

from live.bus.keys import guard
from live.bus.link import COMMAND, unbundle
from live.bus.messages import label
from live.bus.topics import TOPICS
from live.errors import RunError
from live.runtime.cluster import protocol
from live.runtime.cluster.launcher.remote_camera import RemoteCamera

_QUEUED = 16  # from one connection; the rest wait on the camera's machine, which drops what is stale
_BURST = 100  # read before the control port gets a turn
_CATCH_UP_SECONDS = 1.0
_KEEPALIVE_SECONDS = 600  # only to free the connections of machines that never return
_DONTWAIT = int(zmq.DONTWAIT)
_SUBSCRIBE, _UNSUBSCRIBE = b"\x01", b"\x00"


class Relay:
    def __init__(self, cameras: Mapping[str, RemoteCamera], host: str) -> None:
        self._cameras = cameras
        self._prefixes: set[bytes] = set()
        with contextlib.suppress(ValueError):  # a camera has up to three connections
            most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        # A guard serves a whole context, and the public sockets admit other keys.
        self._context = zmq.Context()
        (server_key, server_secret), client_keys = zmq.curve_keypair(), zmq.curve_keypair()
        self._guard = guard(self._context, [client_keys[0]])
        self.socket: zmq.Socket = self._context.socket(zmq.ROUTER)
        self.socket.rcvhwm, self.socket.ipv6, self.socket.backlog = _QUEUED, ":" in host, 1024
        self.socket.tcp_keepalive, self.socket.tcp_keepalive_idle = 1, _KEEPALIVE_SECONDS
        self.socket.set(zmq.CURVE_SERVER, 1)
        self.socket.set(zmq.CURVE_SECRETKEY, server_secret)
        try:
            self.socket.bind(f"tcp://[{host}]:*" if ":" in host else f"tcp://{host}:*")
        except zmq.ZMQError as error:
            self.close()
            raise RunError(
                f"Cannot listen at {host}, which is Ray's address here: {error.strerror}."
            ) from None
        self.gateway = protocol.Gateway(self.socket.get_string(zmq.LAST_ENDPOINT), server_key, *client_keys)

    def read(self) -> None:
        for _ in range(_BURST):
            try:
                identity = self.socket.recv(_DONTWAIT)
            except zmq.Again:
                return
            self._take(identity, unbundle([self.socket.recv()]))

    def read_subscription(self, publisher: zmq.Socket) -> None:
        """An XPUB reports a prefix's first subscriber, and the going of its last."""
        message = publisher.recv()
        if message[:1] in (_SUBSCRIBE, _UNSUBSCRIBE):
            (self._prefixes.add if message[:1] == _SUBSCRIBE else self._prefixes.discard)(message[1:])
        prefixes, bulky = tuple(self._prefixes), [topic for topic, row in TOPICS.items() if row.is_bulky]
        for name, camera in self._cameras.items():
            camera.set_subscribed([topic for topic in bulky if label(topic, name).startswith(prefixes)])

    def catch_up(self) -> None:
        """Reads all that has arrived, unless more keeps coming."""
        deadline = time.monotonic() + _CATCH_UP_SECONDS
        while self.socket.poll(0) and time.monotonic() < deadline:
            self.read()

    def close(self) -> None:
        self.socket.close(linger=500)
        self._guard.stop()
        self._context.term()

    def _take(self, identity: bytes, messages: list[list[bytes]]) -> None:
        number, name, _ = identity.decode().split("/", 2)
        generation, camera = int(number), self._cameras[name]
        if camera.hears(generation):
            for parts in messages:
                camera.take(parts)
            return
        first = protocol.decode_report(messages[0][1]) if messages[0][0] == COMMAND else None
        if not isinstance(first, protocol.Join):
            self._send(identity, protocol.Dismiss())
        elif generation == protocol.STANDBY:
            self._send(identity, camera.assignment())
        else:
            camera.join(generation, first.machine, partial(self._send, identity))

    def _send(self, identity: bytes, order: protocol.Order) -> None:
        self.socket.send_multipart([identity, msgspec.msgpack.encode(order)])
