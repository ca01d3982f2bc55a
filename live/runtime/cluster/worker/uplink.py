"""A camera's connections to the launcher. Nothing here waits, so a slow network never delays a track."""

import secrets
from collections import deque
from collections.abc import Callable, Sequence
from typing import cast

import zmq

from live.bus.link import Part, bundle, command_parts
from live.bus.messages import Frame, Motion, label
from live.errors import RunError
from live.runtime.cluster.protocol import (
    Assignment,
    Dismiss,
    Invitation,
    Join,
    Order,
    Report,
    decode_order,
    is_events,
)

_JOIN_SECONDS = 20
_QUEUED = 64  # batches, which is two seconds at 30 fps
_QUEUED_BYTES = 2**17  # in the kernel
_QUEUED_FRAMES, _QUEUED_ANSWERS = 2, 64
_MOST_BACKLOG_BYTES = 2**27
_MOTION = label(Motion.topic, None)


class Uplink:
    def __init__(self, context: zmq.Context, invitation: Invitation) -> None:
        self.context, self._invitation = context, invitation
        self.socket = self._open(_QUEUED)
        self.socket.sndbuf = _QUEUED_BYTES
        self.breaks = self.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        """It is readable once the connection has broken."""
        self._connect(self.socket, "main")
        self.subscribed: list[str] = []
        """The bulky topics that are to cross."""
        self._bulk: dict[str, zmq.Socket] = {}
        self._batch: list[Sequence[bytes]] = []
        self._vital: list[Sequence[bytes]] = []  # those of the batch that may not be dropped
        self._backlog: deque[bytes] = deque()
        self._backlog_bytes = 0

    def join(self) -> Assignment | None:
        """None if this start of the camera is not wanted."""
        self.report(Join(self._invitation.machine))
        self.flush()
        if not self.socket.poll(1000 * _JOIN_SECONDS):
            raise RunError(f"the launcher does not answer at {self._invitation.gateway.endpoint}")
        order = self.receive()
        return order if isinstance(order, Assignment) else None

    def receive(self) -> Order:
        return decode_order(self.socket.recv())

    def publish(self, parts: Sequence[bytes]) -> None:
        if Motion.topic in self.subscribed or not parts[0].startswith(_MOTION):
            self._add(parts, is_vital=is_events(parts))

    def publish_frame(self, parts: Sequence[Part]) -> None:
        if Frame.topic in self.subscribed:
            self._send_bulk("frames", _QUEUED_FRAMES, parts)

    def report(self, report: Report, is_vital: bool = True) -> None:
        self._add(command_parts(report), is_vital)

    def report_bulky(self, report: Report) -> None:
        self._send_bulk("view", _QUEUED_ANSWERS, command_parts(report))

    @property
    def is_due(self) -> bool:
        """A frame's motion waits for its tracks, because a crossing costs more than its bytes."""
        return bool(self._batch) and not self._batch[-1][0].startswith(_MOTION)

    def flush(self) -> None:
        """While the link is full, what is vital waits and the rest is dropped."""
        while self._backlog and _try_send(self.socket, self._backlog[0]):
            self._backlog_bytes -= len(self._backlog.popleft())
        batch, vital, self._batch, self._vital = self._batch, self._vital, [], []
        if batch and (self._backlog or not _try_send(self.socket, _pack(batch))) and vital:
            self._backlog.append(_pack(vital))
            self._backlog_bytes += len(self._backlog[-1])
        if self._backlog_bytes > _MOST_BACKLOG_BYTES:
            raise RunError("the launcher has long stopped reading")

    def await_dismissal(self, is_wanted: Callable[[], bool]) -> None:
        """Only then has the launcher heard all."""
        while is_wanted() and not self.breaks.poll(0):
            self.flush()
            if self.socket.poll(50) and isinstance(self.receive(), Dismiss):
                return

    def close(self) -> None:
        if not self.socket.closed:
            self.socket.disable_monitor()
            for socket in (self.socket, self.breaks, *self._bulk.values()):
                socket.close(linger=0)

    def _add(self, parts: Sequence[bytes], is_vital: bool) -> None:
        self._batch.append(parts)
        if is_vital:
            self._vital.append(parts)

    def _send_bulk(self, kind: str, queued: int, parts: Sequence[Part]) -> None:
        """Each kind has its own connection, so that no track waits behind a picture."""
        if not self.socket.closed:
            if kind not in self._bulk:
                self._bulk[kind] = self._open(queued)
                self._connect(self._bulk[kind], kind)
            _try_send(self._bulk[kind], _pack([parts]))

    def _open(self, queued: int) -> zmq.Socket:
        gateway = self._invitation.gateway
        socket: zmq.Socket = self.context.socket(zmq.DEALER)
        socket.sndhwm, socket.ipv6 = queued, "[" in gateway.endpoint
        socket.set(zmq.RECONNECT_IVL, -1)
        socket.set(zmq.CURVE_SERVERKEY, gateway.server_key)
        socket.set(zmq.CURVE_PUBLICKEY, gateway.public_key)
        socket.set(zmq.CURVE_SECRETKEY, gateway.secret_key)
        return socket

    def _connect(self, socket: zmq.Socket, kind: str) -> None:
        invitation = self._invitation
        identity = f"{invitation.generation}/{invitation.camera}/{kind}/{secrets.token_hex(4)}"
        socket.set(zmq.ROUTING_ID, identity.encode())
        socket.connect(invitation.gateway.endpoint)


def _pack(messages: Sequence[Sequence[Part]]) -> bytes:
    return cast(bytes, bundle(messages)[0])


def _try_send(socket: zmq.Socket, data: bytes) -> bool:
    try:
        socket.send(data, zmq.DONTWAIT)
    except zmq.Again:
        return False
    return True
