"""Nodes that the supervisor looks after together: how they start, and what a death means."""

import signal
from abc import ABC, abstractmethod
from typing import Any

import zmq

from live.bus.link import bundle, command, send
from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.supervised_node import SupervisedNode

_MOST_HELD = 4


class NodeGroup(ABC):
    def __init__(self, settings: CameraSettings, router: zmq.Socket, live: bool) -> None:
        """While `live`, a node that dies or hangs is started again."""
        self.settings, self._router, self.live = settings, router, live
        self.children: dict[str, SupervisedNode] = {}
        self.stopping = False

    @property
    def over(self) -> bool:
        return all(child.over for child in self.children.values())

    @abstractmethod
    def notify(self, text: str) -> None:
        """Shows the user a line."""

    def send(self, child: SupervisedNode, parts: list[Any]) -> None:
        messages, child.held = [*child.held, parts], []
        send(self._router, [child.identity.encode(), *bundle(messages)], copy=len(parts) < 4)

    def deliver(self, child: SupervisedNode, topic: str, parts: list[Any]) -> None:
        """Sends a message, or holds it until one comes that the node must wake for."""
        if self.live and topic in child.unhurried and len(parts) < 4 and len(child.held) < _MOST_HELD:
            child.held.append(parts)
        else:
            self.send(child, parts)

    def command(self, child: SupervisedNode, do: str, **fields: Any) -> None:
        self.send(child, command(do, **fields))

    def handle(self, child: SupervisedNode, do: str, fields: dict[str, Any]) -> None:
        """Acts on a command from a node, or on the fork server's report about one."""
        match do:
            case "started":
                child.health.pid = fields["pid"]
                if child.over:
                    child.signal(signal.SIGKILL)
            case "exited":
                child.health.pid = 0
                self.died(child, child.error or _describe_exit(fields["status"]))
            case "notice":
                self.notify(fields["text"])
            case _ if child.over:
                return
            case "pulse":
                child.pulse(**fields)
            case "state":
                child.health.state = fields["state"]
            case "keep" if fields["value"] is None:
                child.kept.pop(fields["key"], None)
            case "keep":
                child.kept[fields["key"]] = fields["value"]
            case "done":
                child.phase = "done"
                child.count_dropped(fields["dropped"])
            case "crashed":
                child.error = fields["error"]
                self.notify(f"{child.row.name} crashed.\n{fields['trace'].rstrip()}")
            case "failed":
                self._fail(child, fields["error"], fields["status"])
            case _:
                self._obey(child, do, fields)

    def died(self, child: SupervisedNode, cause: str) -> None:
        name = child.row.name
        if child.over:
            return
        if self.stopping:
            child.phase = "done"
        elif self.live and child.revive():
            self.notify(f"Restarting {name}: {cause}.")
        else:
            self._fail(child, f"{name} {'keeps failing' if self.live else 'failed'}: {cause}.", 1)

    def watch(self) -> None:
        """Called a few times a second, for whatever depends on the clock."""
        for child in self.children.values():
            if self.live and child.hung:
                child.error = "it hung"
                child.signal(signal.SIGKILL)

    @abstractmethod
    def _obey(self, child: SupervisedNode, do: str, fields: dict[str, Any]) -> None:
        """Acts on `hello`, `ready`, and the commands that only this crew's nodes give."""

    @abstractmethod
    def _fail(self, child: SupervisedNode, error: str, status: int) -> None: ...


def _describe_exit(status: int) -> str:
    return f"it was killed by signal {-status}" if status < 0 else f"it exited with status {status}"
