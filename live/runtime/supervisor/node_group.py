"""Nodes that the supervisor looks after together: how they start, and what a death means."""

import signal
from abc import ABC, abstractmethod
from collections.abc import Callable

import zmq

from live.bus import reports
from live.bus.commands import Command
from live.bus.link import bundle, command_parts, send
from live.bus.messages import Health
from live.bus.reports import Report
from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.supervised_node import SupervisedNode

_MOST_DEFERRED = 4


class NodeGroup(ABC):
    def __init__(
        self, settings: CameraSettings, router: zmq.Socket, live: bool, notify: Callable[[str], None]
    ) -> None:
        """While `live`, a node that dies or hangs is started again."""
        self.settings, self._router, self.live, self._notify = settings, router, live, notify
        self.nodes: dict[str, SupervisedNode] = {}
        self.stopping = False

    @property
    def over(self) -> bool:
        return all(node.over for node in self.nodes.values())

    @property
    def health(self) -> list[Health]:
        return [node.health for node in self.nodes.values()]

    def route(self, writer: SupervisedNode, parts: list[bytes]) -> None:  # noqa: B027
        """Takes a message that a node has published."""

    def send(self, node: SupervisedNode, parts: list[bytes]) -> None:
        messages, node.deferred = [*node.deferred, parts], []
        send(self._router, [node.identity.encode(), *bundle(messages)], copy=len(parts) < 4)

    def deliver(self, node: SupervisedNode, topic: str, parts: list[bytes]) -> None:
        """Sends a message, or defers it until one comes that the node must wake for."""
        if self.live and topic in node.deferrable and len(parts) < 4 and len(node.deferred) < _MOST_DEFERRED:
            node.deferred.append(parts)
        else:
            self.send(node, parts)

    def command(self, node: SupervisedNode, command: Command) -> None:
        self.send(node, command_parts(command))

    def tell_all(self, command: Command) -> None:
        for node in self.nodes.values():
            if node.phase == "ready":
                self.command(node, command)

    def handle(self, node: SupervisedNode, report: Report) -> None:
        """Acts on a report from a node, or from the fork server about one."""
        match report:
            case reports.Started(pid):
                node.health.pid = pid
                if node.over:
                    node.signal(signal.SIGKILL)
            case reports.Exited(status):
                node.health.pid = 0
                self.died(node, node.error or _describe_exit(status))
            case reports.Notice(text):
                self._notify(text)
            case _ if node.over:
                return
            case reports.Beat():
                node.beat(report)
            case reports.Save(state):
                node.checkpoint.save(state)
            case reports.ForgetTarget(id):
                node.checkpoint.forget_target(id)
            case reports.Done(dropped):
                node.phase = "done"
                node.count_dropped(dropped)
            case reports.Crashed(error, trace):
                node.error = error
                self._notify(f"{node.row.name} crashed.\n{trace.rstrip()}")
            case reports.Failed(error, status):
                self._fail(node, error, status)
            case _:
                self._handle_own(node, report)

    def died(self, node: SupervisedNode, cause: str) -> None:
        name = node.row.name
        if node.over:
            return
        if self.stopping:
            node.phase = "done"
        elif self.live and node.restart():
            self._notify(f"Restarting {name}: {cause}.")
        else:
            self._fail(node, f"{name} {'keeps failing' if self.live else 'failed'}: {cause}.", 1)

    def watch(self) -> None:
        """Called a few times a second, for whatever depends on the clock."""
        for node in self.nodes.values():
            if self.live and node.is_hung():
                node.error = "it hung"
                node.signal(signal.SIGKILL)

    @abstractmethod
    def _handle_own(self, node: SupervisedNode, report: Report) -> None:
        """Acts on `Hello`, `Ready`, and the reports that only this group's nodes make."""

    @abstractmethod
    def _fail(self, node: SupervisedNode, error: str, status: int) -> None: ...


def _describe_exit(status: int) -> str:
    return f"it was killed by signal {-status}" if status < 0 else f"it exited with status {status}"
