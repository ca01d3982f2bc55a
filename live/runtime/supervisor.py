"""Starts a launch's nodes, carries their messages, and sees the run to its end."""

import contextlib
import signal
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import zmq

from live.bus.link import COMMAND, receive, unbundle, unpack
from live.bus.messages import Health, encode, label
from live.bus.ports import Ports
from live.runtime.child import Child
from live.runtime.crew import Crew
from live.runtime.desk import Desk
from live.runtime.display import Display
from live.runtime.folder import run_folder
from live.runtime.listener import Listener, listening
from live.runtime.outputs import check_outputs
from live.runtime.pipeline import Pipeline
from live.runtime.settings import Job, Launch
from live.runtime.spawner import STOP_SIGNALS, Spawner
from live.runtime.viewing import Viewing

_WATCH_SECONDS = 0.1
_QUEUED = 128  # messages to one node, beyond what a look-ahead releases at once


def supervise(launch: Launch) -> int:
    """Runs a launch, and returns the exit status."""
    check_outputs(launch)
    with_pixels = any(camera.publish_frames for camera in launch.cameras)
    with (
        run_folder() as folder,
        zmq.Context() as context,
        contextlib.closing(Ports(context, launch.publish, with_pixels, launch.keys)) as ports,
        context.socket(zmq.ROUTER) as router,
        Display() as display,
        listening(launch) as listener,
    ):
        router.linger = 0
        router.sndhwm = _QUEUED + 2 * max(camera.look_ahead for camera in launch.cameras)
        router.bind(f"ipc://{folder}/bus")
        return Supervisor(launch, folder, router, ports, listener, display).run()


class Supervisor:
    def __init__(
        self,
        launch: Launch,
        folder: Path,
        router: zmq.Socket,
        ports: Ports,
        listener: Listener | None,
        display: Display,
    ) -> None:
        self._folder, self._router, self._ports, self._display = folder, router, ports, display
        self._pipelines = {
            camera.name: Pipeline(camera, router, ports.publisher, display.say) for camera in launch.cameras
        }
        self._crews: list[Crew] = [*self._pipelines.values()]
        self._desk = Desk(ports.control, self._pipelines, self._crews)
        self._listener, self._site = listener, listener.site if listener else None
        self._viewing = Viewing(self._pipelines, router, self._desk, display.say) if listener else None
        if self._viewing:
            self._crews.append(self._viewing)
        self._signals = 0
        self._watched = self._reported = time.monotonic()
        self._poller = zmq.Poller()
        self._poller.register(router, zmq.POLLIN)
        self._poller.register(ports.control, zmq.POLLIN)

    def run(self) -> int:
        usual = {number: signal.signal(number, self._on_signal) for number in STOP_SIGNALS}
        self._start_spawner()
        try:
            self._watch()
            while not all(pipeline.over for pipeline in self._pipelines.values()):
                self._turn()
            self._watch()
        finally:
            # Before the first frame there is nothing to finish, and the server may be deep in compiling.
            self._spawner.close(7 if any(pipeline.frames for pipeline in self._pipelines.values()) else 1)
            for pipeline in self._pipelines.values():
                pipeline.outlet.close()
            for number, handler in usual.items():
                signal.signal(number, handler)
        self._display.summarise(self._pipelines.values())
        statuses = [pipeline.status for pipeline in self._pipelines.values()]
        return 0 if self._signals else 1 if len(set(statuses)) > 1 else statuses[0]

    def _turn(self) -> None:
        ready = dict(self._poller.poll(round(1000 * _WATCH_SECONDS)))
        if self._signals:  # before any news of deaths: SIGTERM may have gone to every process
            self._watch()
        if self._router in ready:  # first, so that a node's last words come before the news of its death
            identity, *parts = receive(self._router)
            self._on_node(identity.decode(), unbundle(parts)[0])
        elif self._spawner.fileno() in ready:
            self._on_spawner(self._spawner.receive())
        if self._ports.control in ready:
            self._desk.receive()
        if time.monotonic() > self._watched + _WATCH_SECONDS:
            self._watch()

    def _on_node(self, identity: str, parts: list[bytes]) -> None:
        found = self._find(identity)
        if not found:
            return
        crew, child = found
        if parts[0] != COMMAND:
            if not child.over:
                self._pipelines[child.health.camera].route(parts)
            return
        fields = unpack(parts[1])
        if (do := fields.pop("do")) == "reply":
            self._desk.settle(**fields)
        else:
            crew.handle(child, do, fields)

    def _on_spawner(self, report: dict[str, Any] | None) -> None:
        if report is None:
            self._replace_spawner()
        elif report["do"] == "compiling":
            self._display.say_once(
                "Compiling kernels for this CPU. This takes a while, and happens only once."
            )
        elif found := self._find(report["identity"]):
            found[0].handle(found[1], report["do"], report)

    def _watch(self) -> None:
        now = time.monotonic()
        if now > self._watched + 1:  # the supervisor itself was paused, so silence proves nothing
            for _, child in self._children():
                child.excuse()
        self._watched = now
        for pipeline in self._pipelines.values():
            if self._signals:
                pipeline.stop() if self._signals == 1 else pipeline.abandon()
            pipeline.watch()
            if pipeline.error:
                self._display.say_once(pipeline.error)
        if self._viewing:
            self._viewing.stopping = self._signals > 0
            self._viewing.watch()
        self._spawn_due()
        self._desk.watch()
        self._announce()
        self._display.show(self._pipelines.values())
        if now >= self._reported + 1:
            self._reported = max(self._reported + 1, now - 0.5)
            for _, child in self._children():
                self._ports.publisher.send_multipart(
                    [label(Health.topic, child.health.camera), encode(child.health)]
                )

    def _announce(self) -> None:
        """Says where messages go once the input has proved good, so that an error stays one line."""
        started = (
            pipeline.tracking or pipeline.capture.health.state == "reconnecting"
            for pipeline in self._pipelines.values()
        )
        if any(started):
            self._display.say_once(self._ports.invitation)
            if self._listener:
                self._display.say_once(self._listener.invitation)

    def _spawn_due(self) -> None:
        for crew, child in self._children():
            if child.phase == "due" and time.monotonic() >= child.due:
                child.phase = "starting"
                endpoint, row = f"ipc://{self._folder}/bus", child.row
                job = Job(
                    row.name,
                    row.path,
                    child.identity,
                    endpoint,
                    crew.settings,
                    child.health.restarts,
                    self._site,
                )
                with contextlib.suppress(ConnectionError):  # its death is about to be noticed
                    self._spawner.send(job)

    def _start_spawner(self) -> None:
        self._spawner = Spawner(self._folder, self._site)
        self._poller.register(self._spawner.fileno(), zmq.POLLIN)

    def _replace_spawner(self) -> None:
        """The ring went with the fork server, so every node starts again."""
        self._poller.unregister(self._spawner.fileno())
        self._spawner.close(1)
        for crew, child in self._children():
            child.signal(signal.SIGKILL)
            child.health.pid = 0
            if child.phase != "due":
                crew.died(child, "the fork server died")
        self._start_spawner()

    def _children(self) -> Iterator[tuple[Crew, Child]]:
        return ((crew, child) for crew in self._crews for child in crew.children.values())

    def _find(self, identity: str) -> tuple[Crew, Child] | None:
        camera, name, life = identity.split("/")[:3]
        crew: Crew = self._pipelines[camera]
        if name not in crew.children and self._viewing:
            crew = self._viewing
        child = crew.children[name]
        return (crew, child) if child.health.restarts == int(life) else None

    def _on_signal(self, *_: object) -> None:
        self._signals += 1
