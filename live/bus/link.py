"""A node's private socket to the supervisor, and the form of what crosses it.

A message is `[topic, public map, private map]`, with the pixels after those when a frame rides
inline. A command, in either direction, is `[COMMAND, map]`, and the map's `do` names it.
Several cross together as one msgpack list, because each crossing wakes three threads.
"""

from typing import Any

import msgspec
import numpy as np
import zmq

from live.bus.messages import Message, encode, label

COMMAND = b"!"
_ARRAY = 1
_MORE = int(zmq.SNDMORE)
_encode, _decode = msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder(list[list[bytes]]).decode


def pack(fields: dict[str, Any]) -> bytes:
    """msgpack, with NumPy arrays as an extension."""
    return _encode_arrays(fields)


def unpack(data: Any) -> dict[str, Any]:
    return dict(_decode_arrays(data))


def _pack_array(array: np.ndarray) -> Any:
    if isinstance(array, np.generic):
        return array.item()
    return msgspec.msgpack.Ext(_ARRAY, _encode([array.dtype.str, array.shape, array.tobytes()]))


def _unpack_array(_: int, data: memoryview) -> np.ndarray:
    dtype, shape, content = msgspec.msgpack.decode(data)
    return np.frombuffer(bytearray(content), dtype).reshape(shape)


_encode_arrays = msgspec.msgpack.Encoder(enc_hook=_pack_array).encode
_decode_arrays = msgspec.msgpack.Decoder(ext_hook=_unpack_array).decode


def command(do: str, **fields: Any) -> list[bytes]:
    return [COMMAND, pack({"do": do, **fields})]


def bundle(messages: list[list[Any]]) -> list[Any]:
    """ZeroMQ parts. Only the last message may have pixels, which stay a part of their own, uncopied."""
    return [_encode([message[:3] for message in messages]), *messages[-1][3:]]


def send(socket: zmq.Socket, parts: list[Any], copy: bool = True) -> None:
    """As `send_multipart`, without the checks that cost more than the sending."""
    for part in parts[:-1]:
        socket.send(part, _MORE)
    socket.send(parts[-1], copy=copy)


def receive(socket: zmq.Socket) -> list[bytes]:
    parts = [socket.recv(copy=False)]
    while parts[-1].more:
        parts.append(socket.recv(copy=False))
    return [part.bytes for part in parts]


def unbundle(parts: list[bytes]) -> list[list[bytes]]:
    messages = _decode(parts[0])
    messages[-1] += parts[1:]
    return messages


class Link:
    def __init__(self, endpoint: str, identity: str, queued: int = 64) -> None:
        self.socket: zmq.Socket = zmq.Context.instance().socket(zmq.DEALER)
        self.socket.set(zmq.ROUTING_ID, identity.encode())
        self.socket.set_hwm(queued)
        self.socket.connect(endpoint)
        self._poller = zmq.Poller()
        self._poller.register(self.socket, zmq.POLLIN)

    def tell(self, do: str, **fields: Any) -> None:
        send(self.socket, bundle([command(do, **fields)]))

    def publish(self, message: Message, *pixels: Any) -> None:
        parts = [label(message.topic, message.camera), encode(message), pack(message.private), *pixels]
        send(self.socket, bundle([parts]), copy=not pixels)

    def receive(self, seconds: float) -> list[list[bytes]]:
        return unbundle(receive(self.socket)) if self._poller.poll(round(1000 * seconds)) else []

    def close(self) -> None:
        self.socket.close(linger=2000)
