"""Starts a launch's nodes, carries their messages, and sees the run to its end."""

import contextlib
import signal
import time
from collections.abc import Iterator
from pathlib import Path

import zmq

from live.bus.link import COMMAND, decode_report, receive, unbundle
from live.bus.messages import Health, encode, label
from live.bus.ports import Ports
from live.bus.reports import Compiling, ForkReport, Reply
from live.runtime.settings.broker import Broker
from live.runtime.settings.camera import Launch
from live.runtime.settings.job import Job
from live.runtime.settings.outputs import check_outputs
from live.runtime.supervisor.control_server import ControlServer
from live.runtime.supervisor.forking.client import STOP_SIGNALS, ForkClient
from live.runtime.supervisor.mqtt_group import MqttGroup
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.pipeline import Pipeline
from live.runtime.supervisor.run_folder import run_folder
from live.runtime.supervisor.supervised_node import SupervisedNode
from live.runtime.supervisor.terminal import Terminal
from live.runtime.supervisor.viewer_group import ViewerGroup
from live.runtime.supervisor.viewer_socket import ViewerSocket, listening

_WATCH_SECONDS = 0.1
_QUEUED = 128  # messages to one node, beyond what a look-ahead releases at once


def supervise(launch: Launch) -> int:
    """Runs a launch, and returns the exit status."""
    check_outputs(launch)
    if launch.mqtt is not None:
        Broker.parse(launch.mqtt)
    with_pixels = any(camera.publish_frames for camera in launch.cameras)
    with (
        run_folder() as folder,
        zmq.Context() as context,
        contextlib.closing(Ports(context, launch.publish, with_pixels, launch.keys)) as ports,
        context.socket(zmq.ROUTER) as router,
        Terminal() as terminal,
        listening(launch) as viewer_socket,
    ):
        router.linger = 0
        router.sndhwm = _QUEUED + 2 * max(camera.look_ahead for camera in launch.cameras)
        router.bind(f"ipc://{folder}/bus")
        return Supervisor(launch, folder, router, ports, viewer_socket, terminal).run()


class Supervisor:
    def __init__(
        self,
        launch: Launch,
        folder: Path,
        router: zmq.Socket,
        ports: Ports,
        viewer_socket: ViewerSocket | None,
        terminal: Terminal,
    ) -> None:
        self._folder, self._router, self._ports, self._terminal = folder, router, ports, terminal
        self._pipelines = {
            camera.name: Pipeline(camera, launch, router, ports.publisher, terminal.say)
            for camera in launch.cameras
        }
        self._groups: list[NodeGroup] = [*self._pipelines.values()]
        self._control = ControlServer(ports.control, self._pipelines, self._groups)
        self._viewer_socket, self._viewer_config = (
            viewer_socket,
            viewer_socket.config if viewer_socket else None,
        )
        self._mqtt = launch.mqtt
        self._shared = {
            kind.row.name: kind(self._pipelines, router, self._control, terminal.say)
            for kind, wanted in ((ViewerGroup, viewer_socket), (MqttGroup, launch.mqtt))
            if wanted
        }
        self._groups += self._shared.values()
        self._signals = 0
        self._watched = self._reported = time.monotonic()
        self._poller = zmq.Poller()
        self._poller.register(router, zmq.POLLIN)
        self._poller.register(ports.control, zmq.POLLIN)

    def run(self) -> int:
        usual = {number: signal.signal(number, self._on_signal) for number in STOP_SIGNALS}
        self._start_fork_server()
        try:
            self._watch()
            while not all(pipeline.over for pipeline in self._pipelines.values()):
                self._turn()
            self._watch()
            while self._signals < 2 and any(group.is_finishing for group in self._shared.values()):
                self._turn()
        finally:
            # Before the first frame there is nothing to finish, and the server may be deep in compiling.
            self._fork_client.close(7 if any(pipeline.frames for pipeline in self._pipelines.values()) else 1)
            for pipeline in self._pipelines.values():
                pipeline.output.close()
            for number, handler in usual.items():
                signal.signal(number, handler)
        self._terminal.summarise(self._pipelines.values())
        statuses = [pipeline.status for pipeline in self._pipelines.values()]
        return 0 if self._signals else 1 if len(set(statuses)) > 1 else statuses[0]

    def _turn(self) -> None:
        ready = dict(self._poller.poll(round(1000 * _WATCH_SECONDS)))
        if self._signals:  # before any news of deaths: SIGTERM may have gone to every process
            self._watch()
        if self._router in ready:  # first, so that a node's last reports come before the news of its death
            identity, *parts = receive(self._router)
            self._on_node(identity.decode(), unbundle(parts)[0])
        elif self._fork_client.fileno() in ready:
            self._on_fork_server(self._fork_client.receive())
        if self._ports.control in ready:
            self._control.receive()
        if time.monotonic() > self._watched + _WATCH_SECONDS:
            self._watch()

    def _on_node(self, identity: str, parts: list[bytes]) -> None:
        found = self._find(identity)
        if not found:
            return
        group, node = found
        if parts[0] != COMMAND:
            if not node.over:
                self._pipelines[node.health.camera].route(node, parts)
        elif isinstance(report := decode_report(parts[1]), Reply):
            self._control.settle(report.ticket, report.body)
        else:
            group.handle(node, report)

    def _on_fork_server(self, news: ForkReport | None) -> None:
        if news is None:
            self._replace_fork_server()
        elif isinstance(news.report, Compiling):
            self._terminal.show_compiling(news.report.done, news.report.parts)
        elif found := self._find(news.identity):
            found[0].handle(found[1], news.report)

    def _watch(self) -> None:
        now = time.monotonic()
        if now > self._watched + 1:  # the supervisor itself was paused, so silence proves nothing
            for _, node in self._nodes():
                node.reset_watchdog()
        self._watched = now
        for pipeline in self._pipelines.values():
            if self._signals:
                pipeline.stop() if self._signals == 1 else pipeline.abandon()
            pipeline.watch()
            if pipeline.error:
                self._terminal.say_once(pipeline.error)
        for group in self._shared.values():
            group.stopping = self._signals > 0
            group.watch()
        self._spawn_due()
        self._control.watch()
        self._announce()
        self._terminal.show(self._pipelines.values())
        if now >= self._reported + 1:
            self._reported = max(self._reported + 1, now - 0.5)
            for _, node in self._nodes():
                self._ports.publisher.send_multipart(
                    [label(Health.topic, node.health.camera), encode(node.health)]
                )

    def _announce(self) -> None:
        """Says where messages go once the input has proved good, so that an error stays one line."""
        started = (
            pipeline.dispatcher.tracking or pipeline.capture.health.state == "reconnecting"
            for pipeline in self._pipelines.values()
        )
        if any(started):
            self._terminal.say_once(self._ports.invitation)
            if self._viewer_socket:
                self._terminal.say_once(self._viewer_socket.invitation)

    def _spawn_due(self) -> None:
        for group, node in self._nodes():
            if node.phase == "due" and time.monotonic() >= node.due:
                node.phase = "starting"
                endpoint, row = f"ipc://{self._folder}/bus", node.row
                job = Job(
                    row.name,
                    row.path,
                    node.identity,
                    endpoint,
                    group.settings,
                    node.health.restarts,
                    self._viewer_config,
                    self._mqtt,
                )
                with contextlib.suppress(ConnectionError):  # its death is about to be noticed
                    self._fork_client.send(job)

    def _start_fork_server(self) -> None:
        self._fork_client = ForkClient(self._folder, self._viewer_config)
        self._poller.register(self._fork_client.fileno(), zmq.POLLIN)

    def _replace_fork_server(self) -> None:
        """The ring went with the fork server, so every node starts again."""
        self._poller.unregister(self._fork_client.fileno())
        self._fork_client.close(1)
        for group, node in self._nodes():
            node.signal(signal.SIGKILL)
            node.health.pid = 0
            if node.phase != "due":
                group.died(node, "the fork server died")
        self._start_fork_server()

    def _nodes(self) -> Iterator[tuple[NodeGroup, SupervisedNode]]:
        return ((group, node) for group in self._groups for node in group.nodes.values())

    def _find(self, identity: str) -> tuple[NodeGroup, SupervisedNode] | None:
        camera, name, restarts = identity.split("/")[:3]
        group: NodeGroup = self._pipelines[camera]
        if name not in group.nodes:
            group = self._shared[name]
        node = group.nodes[name]
        return (group, node) if node.health.restarts == int(restarts) else None

    def _on_signal(self, *_: object) -> None:
        self._signals += 1
