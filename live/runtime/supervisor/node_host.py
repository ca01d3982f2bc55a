"""Has the fork server start a run's nodes, and hands their messages to their groups."""

import contextlib
import signal
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import zmq

from live.bus.link import COMMAND, decode_report, receive, unbundle
from live.bus.poller import Poller
from live.bus.reports import Compiling
from live.runtime.settings.camera import Launch
from live.runtime.settings.job import Job, ViewerConfig
from live.runtime.supervisor.forking.client import ForkClient, Output
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.supervised_node import SupervisedNode

WATCH_SECONDS = 0.1
_QUEUED = 128  # messages to one node, beyond what a look-ahead releases at once


class NodeHost:
    def __init__(
        self,
        launch: Launch,
        folder: Path,
        context: zmq.Context,
        poller: Poller,
        show_compiling: Callable[[int, int], None],
        viewer: ViewerConfig | None = None,
        output: Output = (None, None),
    ) -> None:
        """`output` has descriptors for the nodes' stdout and stderr, unless they are this process's."""
        self._launch, self._folder, self._poller = launch, folder, poller
        self._show_compiling, self._viewer, self._output = show_compiling, viewer, output
        self._endpoint = f"ipc://{folder}/bus"
        self.router: zmq.Socket = context.socket(zmq.ROUTER)
        self.router.linger = 0
        self.router.sndhwm = _QUEUED + 2 * max(camera.look_ahead for camera in launch.cameras)
        self.router.bind(self._endpoint)
        poller.add(self.router, self._read_node)
        self.machine: str | None = None
        """Its name in a cluster."""
        self._groups: dict[str, list[NodeGroup]] = {}
        self._fork_client: ForkClient | None = None
        self._last_watch = time.monotonic()

    def add(self, group: NodeGroup) -> None:
        self._groups.setdefault(group.settings.name, []).append(group)
        for health in group.health:
            health.machine = self.machine

    def forgive_pause(self) -> None:
        """If this process was itself paused, its nodes' silence proves nothing."""
        before, self._last_watch = self._last_watch, time.monotonic()
        if self._last_watch > before + 1:
            for _, node in self._nodes():
                node.reset_watchdog()

    def spawn_due(self) -> None:
        for group, node in self._nodes():
            if node.phase == "due" and time.monotonic() >= node.due:
                node.phase = "starting"
                job = Job(
                    node.row.name,
                    node.row.path,
                    node.identity,
                    self._endpoint,
                    group.settings,
                    node.health.restarts,
                    self._launch.view is not False,
                    self._viewer,
                    self._launch.mqtt,
                    self._launch.state,
                )
                with contextlib.suppress(ConnectionError):  # its death is about to be noticed
                    self._fork_server().send(job)

    def close(self, had_frames: bool) -> None:
        """Ends every node. Before the first frame there is nothing to finish, but there may be compiling."""
        if self._fork_client:
            self._fork_client.close(7 if had_frames else 1)
        self.router.close()

    def _fork_server(self) -> ForkClient:
        if self._fork_client is None:
            self._fork_client = ForkClient(self._folder, self._viewer, self._output)
            self._poller.add(self._fork_client.fileno(), self._read_fork_server)
        return self._fork_client

    def _read_node(self) -> None:
        identity, *bundled = receive(self.router)
        if found := self._find(identity.decode()):
            (group, node), parts = found, unbundle(bundled)[0]
            if parts[0] == COMMAND:
                group.handle(node, decode_report(parts[1]))
            elif not node.over:
                group.route(node, parts)

    def _read_fork_server(self) -> None:
        if self.router.poll(0):  # a node's last reports must come before the news of its death
            return
        news = self._fork_server().receive()
        if news is None:
            self._lose_fork_server()
        elif isinstance(news.report, Compiling):
            self._show_compiling(news.report.done, news.report.parts)
        elif found := self._find(news.identity):
            found[0].handle(found[1], news.report)

    def _lose_fork_server(self) -> None:
        """The ring went with it, so every node starts again."""
        lost, self._fork_client = self._fork_server(), None
        self._poller.remove(lost.fileno())
        lost.close(1)
        for group, node in self._nodes():
            node.signal(signal.SIGKILL)
            node.health.pid = 0
            if node.phase != "due":
                group.died(node, "the fork server died")

    def _nodes(self) -> Iterator[tuple[NodeGroup, SupervisedNode]]:
        groups = (group for listed in self._groups.values() for group in listed)
        return ((group, node) for group in groups for node in group.nodes.values())

    def _find(self, identity: str) -> tuple[NodeGroup, SupervisedNode] | None:
        camera, name, restarts = identity.split("/")[:3]
        for group in self._groups[camera]:
            if node := group.nodes.get(name):
                return (group, node) if node.health.restarts == int(restarts) else None
        return None
