"""The control requests and the viewer's calls that wait for a camera's machine."""

import itertools
from collections.abc import Callable

from live.bus.control import Refusal
from live.bus.messages import encode
from live.runtime.cluster.protocol import Ask, Order
from live.runtime.supervisor.camera import Respond
from live.runtime.supervisor.pending_requests import check_room

Send = Callable[[Order], None]

_MOST_CALLS = 256  # an answer may be dropped, and by then the viewer has long given up on it


class Questions:
    def __init__(self) -> None:
        self._tickets = itertools.count()
        self._requests: dict[int, tuple[bytes, Respond]] = {}
        self._calls: dict[int, Respond] = {}

    def add(self, request: bytes, respond: Respond, send: Send | None) -> None:
        """With no way to `send` it yet, it waits for `send_all`."""
        check_room(self._requests)
        self._requests[ticket := next(self._tickets)] = request, respond
        if send:
            send(Ask(ticket, request, for_view=False))

    def add_call(self, call: bytes, respond: Respond, send: Send | None) -> None:
        if not send:
            return respond(b"")
        if len(self._calls) >= _MOST_CALLS:
            del self._calls[next(iter(self._calls))]
        self._calls[ticket := next(self._tickets)] = respond
        send(Ask(ticket, call, for_view=True))

    def send_all(self, send: Send) -> None:
        for ticket, (request, _) in self._requests.items():
            send(Ask(ticket, request, for_view=False))

    def settle(self, ticket: int, body: bytes) -> None:
        if ticket in self._requests:
            self._requests.pop(ticket)[1](body)
        elif ticket in self._calls:
            self._calls.pop(ticket)(body)

    def refuse_all(self, error: str) -> None:
        for ticket in list(self._requests):
            self.settle(ticket, encode(Refusal(error)))
        for ticket in list(self._calls):
            self.settle(ticket, b"")
