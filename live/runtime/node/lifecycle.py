"""What every node's loop does: greets the supervisor, sets the node up, obeys commands, and finishes."""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

from live.bus.checkpoint import Checkpoint, S
from live.bus.commands import Command, SetLive, Start
from live.bus.internal import GivenTarget, SavedState, internal
from live.bus.link import COMMAND, Link, decode_command, read_message
from live.bus.messages import Events, M, Message
from live.bus.reports import Done, ForgetTarget, Hello, Notice, Ready, Save
from live.bus.ring import Ring
from live.bus.topics import TOPICS
from live.errors import InputError
from live.imaging.geometry import Array
from live.runtime.node.base import Node, Output
from live.runtime.node.builtin import BuiltinNode
from live.runtime.node.heartbeat import Heartbeat
from live.runtime.settings.job import Job

POLL_SECONDS = 0.2


class Stopped(BaseException):
    """Unwinds a node that was sent SIGTERM."""


class Process(NamedTuple):
    job: Job
    link: Link
    heartbeat: Heartbeat
    rings: Mapping[str, Ring | None]
    is_stopping: Callable[[], bool]


class NodeLoop(ABC):
    def __init__(self, node: Node, process: Process) -> None:
        self._process, self._link, self._heartbeat = process, process.link, process.heartbeat
        self._settings = process.job.settings
        self._ring = process.rings.get(self._settings.name)
        self._base, node.camera = node, self._settings.name
        if isinstance(node, BuiltinNode):
            node.settings = self._settings
        self.live = self._settings.live
        """Whether frames come at their own pace, so that a slow node must skip."""
        self.packets_endpoint = process.job.packets_endpoint
        self._start: Start | None = None
        self._checkpoint = Checkpoint()
        self._current: Message | None = None

    def run(self) -> None:
        try:
            self._link.report(Hello())
            while self._start is None:
                self._poll()
        except Stopped:
            return
        self._base.setup()
        for kind in self._base.writes:
            self._check_topic(kind.topic)
        self._link.report(self._ready())
        with contextlib.suppress(Stopped):
            self._work()
        self._publish(self._base.finish())
        if not self._process.is_stopping():
            self._link.report(Done(self._heartbeat.dropped))

    def notify(self, text: str) -> None:
        self._link.report(Notice(text))

    def save(self, state: SavedState) -> None:
        self._link.report(Save(state))

    def forget_target(self, id: int) -> None:
        self._link.report(ForgetTarget(id))

    def saved(self, default: S) -> S:
        return self._checkpoint.saved(default)

    def saved_targets(self) -> list[GivenTarget]:
        return self._checkpoint.saved_targets()

    def last_written(self, kind: type[M]) -> M | None:
        parts = self._start and self._start.last_written.get(kind.topic)
        return read_message(parts, kind) if parts else None

    @abstractmethod
    def _work(self) -> None:
        """Handles frames until there are no more."""

    def _check_topic(self, topic: str) -> None:
        """Only the events node may be absent, and so only its topic is free for a user's."""
        if topic in TOPICS and topic != Events.topic and not isinstance(self._base, BuiltinNode):
            raise InputError(
                f"The node {type(self._base).__name__} writes {topic}, as a built-in node does. "
                "Give it a live.Message with a topic of its own."
            )

    def _ready(self) -> Ready:
        reads, writes = ([kind.topic for kind in kinds] for kinds in (self._base.reads, self._base.writes))
        return Ready(reads, feedback=[], writes=writes, deferrable=[], patience=self._base.patience)

    def _receive(self, parts: list[bytes]) -> None:  # noqa: B027
        """Takes a message of a topic that the node reads."""

    def _obey(self, command: Command) -> None:
        match command:
            case Start():
                self._start, self.live, self._checkpoint = command, command.live, Checkpoint(command.saved)
            case SetLive():
                self.live = command.live

    def _poll(self, seconds: float = POLL_SECONDS) -> bool:
        """Takes in the next messages or commands, if any come in time."""
        if self._process.is_stopping():
            raise Stopped
        return self._take_in(seconds)

    def _take_in(self, seconds: float) -> bool:
        messages = self._link.receive(seconds)
        for parts in messages:
            if parts[0] == COMMAND:
                self._obey(decode_command(parts[1]))
            else:
                self._receive(parts)
        return bool(messages)

    def _drain(self) -> None:
        while self._poll(0):
            pass

    def _publish(self, output: Output) -> None:
        for message in [output] if isinstance(output, Message) else output or ():
            self._check_topic(message.topic)
            if message.frame < 0 and self._current:
                message.about(self._current)
            self._send(message)

    def _send(self, message: Message, *pixels: Array) -> None:
        internal(message).sent = time.monotonic()
        self._link.publish(message, *pixels)
