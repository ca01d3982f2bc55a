"""Answers the control port."""

from collections.abc import Mapping

import zmq

from live.bus.control import ChangeRegions, NodeList, Refusal, Request, Status, parse_request
from live.bus.messages import Health, encode
from live.errors import InputError, unknown
from live.runtime.supervisor.camera import Camera, Respond


class ControlServer:
    def __init__(self, socket: zmq.Socket, cameras: Mapping[str, Camera]) -> None:
        self._socket, self._cameras = socket, cameras
        self.shared_health: list[Health] = []
        """Of the nodes that serve all cameras."""

    def receive(self) -> None:
        parts, respond = _receive(self._socket)
        if len(parts) == 1:
            self.take(parts[0], respond)
        else:
            respond(encode(Refusal("A request is one ZeroMQ part.")))

    def take(self, data: bytes, respond: Respond) -> None:
        try:
            request = parse_request(data)
            if isinstance(request, Status):
                camera = self._addressee(request).settings.name if request.camera else None
                respond(encode(NodeList(self.health(camera))))
            elif isinstance(request, ChangeRegions):
                respond(encode(self._addressee(request).change_regions(request)))
            else:
                self._addressee(request).ask(request, data, respond)
        except InputError as error:
            respond(encode(Refusal(str(error))))

    def health(self, camera: str | None = None) -> list[Health]:
        nodes = [node for one in self._cameras.values() for node in one.health] + self.shared_health
        return [node for node in nodes if camera in (None, node.camera)]

    def _addressee(self, request: Request) -> Camera:
        if request.camera is None and len(self._cameras) > 1:
            raise InputError(f"Name a camera: {', '.join(self._cameras)}.")
        name = request.camera or next(iter(self._cameras))
        if name not in self._cameras:
            raise unknown("camera", name, self._cameras)
        return self._cameras[name]


def refuse_stranger(socket: zmq.Socket) -> None:
    _, respond = _receive(socket)
    respond(
        encode(Refusal("This pipeline is another user's. To share it, its owner can run it with --keys."))
    )


def _receive(socket: zmq.Socket) -> tuple[list[bytes], Respond]:
    parts = socket.recv_multipart()
    split = parts.index(b"") + 1 if b"" in parts else 1

    def respond(body: bytes) -> None:
        socket.send_multipart([*parts[:split], body])

    return parts[split:], respond
