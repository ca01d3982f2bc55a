"""A camera's connections to the launcher. Nothing here waits, so a slow network never delays a track."""

import secrets
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import cast

import zmq

from live.bus.link import Part, bundle, command_parts
from live.bus.topics import topic_row
from live.errors import RunError
from live.runtime.cluster.protocol import (
    Assignment,
    Dismiss,
    Invitation,
    Join,
    Order,
    Report,
    Saved,
    decode_order,
)

_JOIN_SECONDS = 20
_QUEUED = 64  # batches, which is two seconds at 30 fps
_QUEUED_BYTES = 2**17  # in the kernel
_QUEUED_FRAMES, _QUEUED_ANSWERS = 2, 64
_MOST_BACKLOG_BYTES = 2**27
# A broken link is not made again. With ZeroMQ's -1 for that, unsent messages keep its context from ending.
_NEVER_MS = 10**9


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
        self.is_due = False
        self._unsaved: dict[str, dict[str, bytes | None]] = {}
        self._batch: list[Sequence[Part]] = []
        self._vital: list[Sequence[Part]] = []  # those of the batch that may not be dropped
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

    def publish(self, topic: str, parts: list[bytes]) -> None:
        """A stored topic crosses with its internal part, and is never dropped."""
        row = topic_row(topic)
        if (row.is_bulky and topic not in self.subscribed) or not (public := row.public(parts)):
            return
        if len(public) > 2:
            self._send_bulk("pixels", _QUEUED_FRAMES, public)
        else:
            self._add(parts if row.is_stored else public, is_vital=row.is_stored)
            self.is_due |= (
                not row.is_bulky
            )  # that waits for the next, as a crossing costs more than its bytes

    def save(self, node: str, changes: Mapping[str, bytes | None]) -> None:
        """They wait for something vital, because some nodes save at every frame."""
        self._unsaved.setdefault(node, {}).update(changes)

    def report(self, report: Report, is_vital: bool = True) -> None:
        self._add(command_parts(report), is_vital)
        self.is_due = True

    def report_bulky(self, report: Report) -> None:
        self._send_bulk("answers", _QUEUED_ANSWERS, command_parts(report))

    def report_saved(self) -> None:
        if self._unsaved:
            self.report(Saved(self._unsaved))
            self._unsaved = {}

    def flush(self) -> None:
        """While the link is full, what is vital waits and the rest is dropped."""
        while self._backlog and _try_send(self.socket, self._backlog[0]):
            self._backlog_bytes -= len(self._backlog.popleft())
        if self._vital:
            self.report_saved()
        batch, vital, self._batch, self._vital, self.is_due = self._batch, self._vital, [], [], False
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

    def _add(self, parts: Sequence[Part], is_vital: bool) -> None:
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
        socket.set(zmq.RECONNECT_IVL, _NEVER_MS)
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
