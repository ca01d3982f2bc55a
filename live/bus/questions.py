"""The questions that have been put to another process, until each has its reply."""

import itertools
import secrets
import time
from collections.abc import Callable
from typing import NamedTuple

from msgspec.structs import replace

from live.bus.control import Refusal
from live.bus.messages import encode
from live.bus.protocol import Ask, Reply

Respond = Callable[[bytes], None]

# The kinds that only a run's own nodes ask. The control port's are its actions.
CONTROL, EDIT_REGION, SET_SCALE, VIEW, HISTORY = "control", "edit", "scale", "view", "history"
KEEP = "keep"

_MOST_WAITING = 32  # of one kind, about one camera
_LONGEST_SECONDS = 200  # by when whoever asked has given up


def refuse(respond: Respond, error: object) -> None:
    respond(encode(Refusal(str(error))))


class _Waiting(NamedTuple):
    subject: tuple[str, str]
    respond: Respond
    since: float


class Questions:
    def __init__(self, send: Callable[[Ask], None]) -> None:
        self._send = send
        self._waiting: dict[int, _Waiting] = {}
        self._tickets = itertools.count(secrets.randbits(48))  # a reply from before a restart matches none

    def ask(self, question: Ask, respond: Respond) -> None:
        now, subject = time.monotonic(), (question.kind, question.camera)
        self.refuse_all("No answer came.", asked_before=now - _LONGEST_SECONDS)
        if sum(one.subject == subject for one in self._waiting.values()) >= _MOST_WAITING:
            return refuse(respond, "Too many requests are waiting. Try again shortly.")
        self._waiting[ticket := next(self._tickets)] = _Waiting(subject, respond, now)
        self._send(replace(question, ticket=ticket))

    def settle(self, reply: Reply) -> None:
        if waiting := self._waiting.pop(reply.ticket, None):
            waiting.respond(reply.body)

    def refuse_all(self, error: str, asked_before: float = float("inf")) -> None:
        for ticket in [ticket for ticket, one in self._waiting.items() if one.since < asked_before]:
            refuse(self._waiting.pop(ticket).respond, error)
