"""A node's private socket to the supervisor, and the form of what crosses it.

A message is `[topic, public map, private map]`, with the pixels after those when a frame rides
inline. A command, in either direction, is `[COMMAND, map]`, and the map's `do` names it.
"""

from typing import Any

import msgpack
import numpy as np
import zmq

from live.bus.messages import Message, encode, label

COMMAND = b"!"
_ARRAY = 1


def pack(fields: dict[str, Any]) -> bytes:
    """msgpack, with NumPy arrays as an extension."""
    return bytes(msgpack.packb(fields, default=_pack_array))


def unpack(data: Any) -> dict[str, Any]:
    return dict(msgpack.unpackb(data, ext_hook=_unpack_array, strict_map_key=False))


def _pack_array(array: np.ndarray) -> Any:
    if isinstance(array, np.generic):
        return array.item()
    return msgpack.ExtType(_ARRAY, msgpack.packb([array.dtype.str, array.shape, array.tobytes()]))


def _unpack_array(_: int, data: bytes) -> np.ndarray:
    dtype, shape, content = msgpack.unpackb(data)
    return np.frombuffer(bytearray(content), dtype).reshape(shape)


class Link:
    def __init__(self, endpoint: str, identity: str, queued: int = 64) -> None:
        self.socket: zmq.Socket = zmq.Context.instance().socket(zmq.DEALER)
        self.socket.set(zmq.ROUTING_ID, identity.encode())
        self.socket.set_hwm(queued)
        self.socket.connect(endpoint)

    def tell(self, do: str, **fields: Any) -> None:
        self.socket.send_multipart([COMMAND, pack({"do": do, **fields})])

    def publish(self, message: Message, *pixels: Any) -> None:
        parts = [label(message.topic, message.camera), encode(message), pack(message.private), *pixels]
        self.socket.send_multipart(parts, copy=not pixels)

    def receive(self, seconds: float) -> list[bytes] | None:
        return self.socket.recv_multipart() if self.socket.poll(round(1000 * seconds)) else None

    def close(self) -> None:
        self.socket.close(linger=2000)
