"""The outside of the bus: subscribing to a pipeline, and asking things of it."""

from collections.abc import Collection, Iterator
from typing import Any

import msgpack
import msgspec
import zmq
from zmq.utils.monitor import recv_monitor_message

from live.bus.address import DEFAULT_ADDRESS, Address
from live.bus.keys import secure_client
from live.bus.messages import Frame, label, topic_of
from live.bus.sockets import monitored
from live.bus.topics import TOPICS
from live.errors import InputError, RunError, unknown

_CONNECT_SECONDS = 3
_REPLY_SECONDS = 180  # an `add` may wait while its method compiles
# What waits on this side for a program that stalls, and is stale when it goes on.
_QUEUED_FRAMES, _QUEUED_MESSAGES, _QUEUED_BYTES = 4, 100, 32_768


def subscribe(
    topic: str = "tracks",
    *more_topics: str,
    address: str = DEFAULT_ADDRESS,
    camera: str | None = None,
    timeout: float | None = None,
    keys: str | None = None,
) -> Iterator[Any]:
    """Yields a pipeline's messages, typed. Raises TimeoutError after `timeout` seconds without one."""
    topics = (topic, *more_topics)
    for name in topics:
        if name not in TOPICS:
            raise unknown("topic", name, TOPICS)
    return map(_typed, receive(topics, address, camera, timeout, keys))


def receive(
    topics: Collection[str],
    address: str,
    camera: str | None = None,
    timeout: float | None = None,
    keys: str | None = None,
) -> Iterator[list[bytes]]:
    """Subscribes at once, then yields the parts of each message."""
    where = Address.parse(address)
    socket = _socket(zmq.SUB, where, keys)
    if Frame.topic in topics:
        socket.rcvhwm = _QUEUED_FRAMES
    else:
        socket.rcvhwm, socket.rcvbuf = _QUEUED_MESSAGES, _QUEUED_BYTES
    for topic in topics:
        socket.subscribe(label(topic, camera))
    socket.connect(str(where.reachable))

    def messages() -> Iterator[list[bytes]]:
        with socket:
            while socket.poll(None if timeout is None else round(1000 * timeout)):
                yield socket.recv_multipart()
        raise TimeoutError(f"No message from {where} in {timeout:g} s.")

    return messages()


def request(
    fields: dict[str, Any], address: str = DEFAULT_ADDRESS, keys: str | None = None
) -> dict[str, Any]:
    """Sends one control request and returns the reply. A refusal is an InputError."""
    where = Address.parse(address)
    with _socket(zmq.REQ, where, keys) as socket:
        with monitored(socket, zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED) as events:
            socket.connect(str(where.control.reachable))
            answered = events.poll(1000 * _CONNECT_SECONDS)
            if not answered or recv_monitor_message(events)["event"] != zmq.EVENT_HANDSHAKE_SUCCEEDED:
                raise RunError(f"No pipeline answers at {where}. Is one running, with this address and keys?")
            socket.send(msgpack.packb({key: value for key, value in fields.items() if value is not None}))
            zmq.select([socket, events], [], [], _REPLY_SECONDS)
        if not socket.poll(100):
            raise RunError(f"The pipeline at {where} did not reply.")
        reply: dict[str, Any] = msgpack.unpackb(socket.recv())
    if not reply["ok"]:
        raise InputError(reply["error"])
    return reply


def _socket(kind: int, where: Address, keys: str | None) -> zmq.Socket:
    socket: zmq.Socket = zmq.Context.instance().socket(kind)
    socket.linger = 0
    socket.ipv6 = where.host.startswith("[")
    if keys:
        secure_client(socket, keys)
    return socket


def _typed(parts: list[bytes]) -> Any:
    message = msgspec.msgpack.decode(parts[1], type=TOPICS[topic_of(parts)].kind)
    if isinstance(message, Frame):
        message.attach_published(parts[2])
    return message
