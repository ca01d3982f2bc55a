"""Tells each camera which of its bulky topics anyone has subscribed to. The others stay on its machine."""

from collections.abc import Mapping

import zmq

from live.bus.messages import label
from live.runtime.cluster.launcher.remote_camera import RemoteCamera
from live.runtime.cluster.protocol import BULKY_TOPICS

_SUBSCRIBE, _UNSUBSCRIBE = b"\x01", b"\x00"


class Subscriptions:
    def __init__(self, publisher: zmq.Socket, cameras: Mapping[str, RemoteCamera]) -> None:
        """The `publisher` is an XPUB, which reports a prefix's first subscriber and the going of its last."""
        self._publisher, self._cameras = publisher, cameras
        self._prefixes: set[bytes] = set()

    def read(self) -> None:
        message = self._publisher.recv()
        if message[:1] == _SUBSCRIBE:
            self._prefixes.add(message[1:])
        elif message[:1] == _UNSUBSCRIBE:
            self._prefixes.discard(message[1:])
        prefixes = tuple(self._prefixes)
        for name, camera in self._cameras.items():
            camera.set_subscribed([one for one in BULKY_TOPICS if label(one, name).startswith(prefixes)])
