"""Has the fork server start a run's nodes, and carries what they and their groups say to each other."""

import contextlib
import fcntl
import os
import shutil
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import zmq

from live.bus.link import bundle, receive, send, unbundle
from live.bus.protocol import Compiling, ForkReport
from live.bus.sockets import Poller
from live.errors import NO_OPENCV, RunError
from live.files.saving import opened_folder
from live.runtime.child import Child
from live.runtime.supervisor.fork_client import NO_OPENCV_STATUS, Output, start_fork_server
from live.runtime.supervisor.mailbox import Parts
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.supervised_node import SupervisedNode

_QUEUED = 128  # crossings to one node, beyond what a look-ahead releases at once
_PREFIX = "livetrack-run-"
_LONGEST_PARENT = 60  # a socket's whole path must fit in about 100 bytes


class NodeHost:
    def __init__(self, folder: Path, context: zmq.Context, look_ahead: int) -> None:
        self.folder, self.endpoint, self.poller = folder, f"ipc://{folder}/bus", Poller()
        self.context = context
        self.groups: list[NodeGroup] = []
        self.machine: str | None = None
        """Its name in a cluster."""
        self.inherited: list[int] = []
        self.output: Output = (None, None)
        """Descriptors for the nodes' stdout and stderr, unless they are this process's."""
        self.show_compiling: Callable[[int, int], None] = lambda done, parts: None
        self._router: zmq.Socket = context.socket(zmq.ROUTER)
        self._router.linger, self._router.sndhwm = 0, _QUEUED + 2 * look_ahead
        self._router.router_mandatory = True
        self._router.bind(self.endpoint)
        self.poller.add(self._router, self._read_node)
        self._spawned: dict[str, tuple[NodeGroup, SupervisedNode]] = {}
        self._fork_client: Child | None = None
        self._last_watch = time.monotonic()

    def send(self, identity: str, messages: list[Parts]) -> bool:
        try:
            send(self._router, [identity.encode(), *bundle(messages)], wait=False)
        except zmq.ZMQError:  # its queue is full, or it has just died
            return False
        return True

    def forgive_pause(self) -> None:
        """If this process was itself paused, its nodes' silence proves nothing."""
        before, self._last_watch = self._last_watch, time.monotonic()
        if self._last_watch > before + 1:
            for _, node in self._spawned.values():
                node.reset_watchdog()

    def spawn_due(self) -> None:
        for group in self.groups:
            for node in group.nodes.values():
                if node.phase == "due" and time.monotonic() >= node.due:
                    node.phase, node.health.machine = "starting", self.machine
                    self._spawned[node.identity.rpartition("/")[0]] = group, node
                    self._fork_server().send(group.job(node))

    def close(self, had_frames: bool = False) -> None:
        """Ends every node. Before the first frame there is nothing to finish, but there may be compiling."""
        client, self._fork_client = self._fork_client, None
        if client:
            self.poller.remove(client.fileno())
            client.close(7 if had_frames else 1)

    def _fork_server(self) -> Child:
        if self._fork_client is None:
            self._fork_client = start_fork_server(self.folder, self.inherited, self.output)
            self.poller.add(self._fork_client.fileno(), self._read_fork_server)
        return self._fork_client

    def _read_node(self) -> None:
        identity, *bundled = receive(self._router)
        if found := self._find(identity.decode().removesuffix("/heartbeat")):
            found[0].take(found[1], unbundle(bundled))

    def _read_fork_server(self) -> None:
        if self._router.poll(0):  # a node's last reports must come before the news of its death
            return
        news = self._fork_server().receive(ForkReport)
        if news is None and self._fork_server().process.wait() == NO_OPENCV_STATUS:
            raise RunError(NO_OPENCV)
        if news is None:  # the ring went with it, so every node starts again
            self.close()
            for group, node in list(self._spawned.values()):
                node.signal(signal.SIGKILL)
                node.health.pid = 0
                if node.phase != "due":
                    group.died(node, "the fork server died")
        elif isinstance(news.report, Compiling):
            self.show_compiling(news.report.done, news.report.parts)
        elif found := self._find(news.identity):
            found[0].handle(found[1], news.report)
            self.spawn_due()

    def _find(self, identity: str) -> tuple[NodeGroup, SupervisedNode] | None:
        found = self._spawned.get(identity.rpartition("/")[0])
        return found if found and found[1].identity == identity else None


@contextlib.contextmanager
def run_folder() -> Iterator[Path]:
    """A private one for the run's sockets, locked while it lives. Those of killed runs are cleared."""
    parent = tempfile.gettempdir()
    if len(os.fsencode(parent)) > _LONGEST_PARENT:
        parent = "/tmp"
    for socket in Path(parent).glob(f"{_PREFIX}*/bus"):  # made only after the lock is held
        with contextlib.suppress(OSError), opened_folder(socket.parent) as handle:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(socket.parent)
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent, ignore_cleanup_errors=True) as folder,
        opened_folder(Path(folder)) as handle,
    ):
        fcntl.flock(handle, fcntl.LOCK_EX)
        yield Path(folder)
