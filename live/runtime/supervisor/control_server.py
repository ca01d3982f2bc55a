"""Answers the control port."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import zmq

from live.bus.commands import ControlRequest
from live.bus.control import (
    ChangeRegions,
    NodeList,
    Record,
    RecordedFile,
    Refusal,
    Request,
    Status,
    parse_request,
)
from live.bus.messages import Health, encode
from live.errors import InputError, unknown
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.pipeline import Pipeline

Respond = Callable[[bytes], None]

_MOST_PENDING = 32


class Pending(NamedTuple):
    respond: Respond
    pipeline: Pipeline
    node: str
    data: bytes
    sent_to: str | None = None


class ControlServer:
    def __init__(self, socket: zmq.Socket, pipelines: dict[str, Pipeline], groups: list[NodeGroup]) -> None:
        self._socket, self._pipelines, self._groups = socket, pipelines, groups
        self._pending: dict[int, Pending] = {}
        self._tickets = itertools.count()

    def receive(self) -> None:
        parts = self._socket.recv_multipart()
        split = parts.index(b"") + 1 if b"" in parts else 1

        def respond(body: bytes) -> None:
            self._socket.send_multipart([*parts[:split], body])

        if len(parts) == split + 1:
            self.take(parts[split], respond)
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
            elif len(self._pending) >= _MOST_PENDING:
                raise InputError("Too many requests are waiting. Try again shortly.")
            else:
                pipeline = self._addressee(request)
                if isinstance(request, Record):
                    if not (request.on or pipeline.recording):
                        return respond(encode(RecordedFile(None)))
                    pipeline.start_node(request.node)
                self._pending[next(self._tickets)] = Pending(respond, pipeline, request.node, data)
                self.watch()
        except InputError as error:
            respond(encode(Refusal(str(error))))

    def settle(self, ticket: int, body: bytes) -> None:
        if ticket in self._pending:
            pending = self._pending.pop(ticket)
            pending.pipeline.dispatcher.wake()  # so that the next messages show what the request did
            pending.respond(body)

    def watch(self) -> None:
        """Passes each request to its node once that is up, and fails those that it can no longer answer."""
        for ticket, pending in list(self._pending.items()):
            node = pending.pipeline.nodes.get(pending.node)
            if node is None or node.over or pending.sent_to not in (None, node.identity):
                camera = pending.pipeline.settings.name
                self.settle(ticket, encode(Refusal(f"The {pending.node} node of {camera} stopped.")))
            elif node.phase == "ready" and not pending.sent_to:
                pending.pipeline.command(node, ControlRequest(ticket, pending.data))
                self._pending[ticket] = pending._replace(sent_to=node.identity)

    def health(self, camera: str | None = None) -> list[Health]:
        nodes = (node.health for group in self._groups for node in group.nodes.values())
        return [node for node in nodes if camera in (None, node.camera)]

    def _addressee(self, request: Request) -> Pipeline:
        if request.camera is None and len(self._pipelines) > 1:
            raise InputError(f"Name a camera: {', '.join(self._pipelines)}.")
        name = request.camera or next(iter(self._pipelines))
        if name not in self._pipelines:
            raise unknown("camera", name, self._pipelines)
        return self._pipelines[name]
