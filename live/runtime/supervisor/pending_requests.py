"""The control requests that wait for one of a camera's nodes."""

import itertools
from collections.abc import Callable, Sized
from typing import NamedTuple

from live.bus.commands import ControlRequest
from live.bus.control import Refusal
from live.bus.messages import encode
from live.errors import InputError
from live.runtime.supervisor.camera import Respond
from live.runtime.supervisor.node_group import NodeGroup

_MOST_PENDING = 32


def check_room(waiting: Sized) -> None:
    if len(waiting) >= _MOST_PENDING:
        raise InputError("Too many requests are waiting. Try again shortly.")


class Pending(NamedTuple):
    respond: Respond
    node: str
    data: bytes
    sent_to: str | None = None


class PendingRequests:
    def __init__(self, group: NodeGroup, wake: Callable[[], None]) -> None:
        self._group, self._wake = group, wake
        self._pending: dict[int, Pending] = {}
        self._tickets = itertools.count()

    def add(self, node: str, data: bytes, respond: Respond) -> None:
        check_room(self._pending)
        self._pending[next(self._tickets)] = Pending(respond, node, data)
        self.watch()

    def settle(self, ticket: int, body: bytes) -> None:
        if ticket in self._pending:
            self._wake()  # so that the next messages show what the request did
            self._pending.pop(ticket).respond(body)

    def watch(self) -> None:
        """Passes each request to its node once that is up, and fails those that it can no longer answer."""
        for ticket, pending in list(self._pending.items()):
            node = self._group.nodes.get(pending.node)
            if node is None or node.over or pending.sent_to not in (None, node.identity):
                camera = self._group.settings.name
                self.settle(ticket, encode(Refusal(f"The {pending.node} node of {camera} stopped.")))
            elif node.phase == "ready" and not pending.sent_to:
                self._group.command(node, ControlRequest(ticket, pending.data))
                self._pending[ticket] = pending._replace(sent_to=node.identity)
