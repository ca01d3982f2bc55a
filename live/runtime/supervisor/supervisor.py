"""Starts a launch's cameras, serves their one address, and sees the run to its end."""

import contextlib
import signal
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import NamedTuple

import zmq

from live.bus.messages import Health, encode, label
from live.bus.poller import Poller
from live.bus.ports import Ports
from live.runtime.settings.broker import Broker
from live.runtime.settings.camera import Launch
from live.runtime.settings.outputs import check_outputs
from live.runtime.supervisor.camera import Camera
from live.runtime.supervisor.camera_state import camera_state
from live.runtime.supervisor.control_server import ControlServer, refuse_stranger
from live.runtime.supervisor.forking.client import STOP_SIGNALS
from live.runtime.supervisor.node_host import WATCH_SECONDS, NodeHost
from live.runtime.supervisor.pipeline import Pipeline
from live.runtime.supervisor.region_store import RegionStore
from live.runtime.supervisor.run_folder import run_folder
from live.runtime.supervisor.shared.mqtt_group import MqttGroup
from live.runtime.supervisor.shared.viewer_group import ViewerGroup
from live.runtime.supervisor.shared.viewer_socket import ViewerSocket, listening
from live.runtime.supervisor.terminal import Terminal


class Run(NamedTuple):
    """What a launch's cameras share."""

    launch: Launch
    poller: Poller
    host: NodeHost
    ports: Ports
    terminal: Terminal
    regions: Mapping[str, RegionStore]


Cameras = Mapping[str, Camera]
Start = Callable[[Run], AbstractContextManager[Cameras]]


@contextlib.contextmanager
def _local_cameras(run: Run) -> Iterator[Cameras]:
    pipelines = {}
    for camera in run.launch.cameras:
        pipelines[camera.name] = Pipeline(
            camera, run.regions[camera.name], run.launch, run.host.router, run.ports, run.terminal.say
        )
        run.host.add(pipelines[camera.name])
    yield pipelines


def supervise(launch: Launch, start: Start | None = None) -> int:
    """Runs a launch, and returns the exit status. `start` gives its cameras, if they are to run elsewhere."""
    if launch.mqtt is not None:
        Broker.parse(launch.mqtt)
    with contextlib.ExitStack() as held:
        regions = {}
        for camera in launch.cameras:
            state = held.enter_context(camera_state(camera, launch.state, launch.view is not False))
            regions[camera.name] = RegionStore(camera, state)
        check_outputs(launch, is_local=start is None)
        return _run(launch, regions, start)


def _run(launch: Launch, regions: Mapping[str, RegionStore], start: Start | None) -> int:
    is_local = start is None
    with_pixels, poller = any(camera.publish_frames for camera in launch.cameras), Poller()
    with (
        run_folder() as folder,
        zmq.Context() as context,
        contextlib.closing(
            Ports(context, folder, launch.publish, with_pixels, launch.keys, tells_subscriptions=not is_local)
        ) as ports,
        Terminal() as terminal,
        listening(launch, is_local) as viewer_socket,
    ):
        viewer = viewer_socket.config if viewer_socket else None
        host = NodeHost(launch, folder, context, poller, terminal.show_compiling, viewer)
        run = Run(launch, poller, host, ports, terminal, regions)
        with host.router, (start or _local_cameras)(run) as cameras:
            return Supervisor(run, cameras, viewer_socket).run()


class Supervisor:
    def __init__(self, run: Run, cameras: Cameras, viewer_socket: ViewerSocket | None) -> None:
        launch, self._poller, self._host, self._ports, self._terminal, _ = run
        self._cameras, self._viewer_socket = cameras.values(), viewer_socket
        self._control = ControlServer(self._ports.control, cameras)
        self._poller.add(self._ports.control, self._control.receive)
        self._poller.add(self._ports.strangers, partial(refuse_stranger, self._ports.strangers))
        self._shared = [
            kind(cameras, self._host.router, self._control, self._terminal.say)
            for kind, wanted in ((ViewerGroup, viewer_socket), (MqttGroup, launch.mqtt))
            if wanted
        ]
        for group in self._shared:
            self._host.add(group)
        self._signals = 0
        self._last_watch = self._reported = time.monotonic()

    def run(self) -> int:
        usual = {number: signal.signal(number, self._on_signal) for number in STOP_SIGNALS}
        try:
            self._watch()
            while not all(camera.over for camera in self._cameras):
                self._turn()
            self._watch()
            while self._signals < 2 and any(group.is_finishing for group in self._shared):
                self._turn()
        finally:
            self._host.close(any(camera.frames for camera in self._cameras))
            for camera in self._cameras:
                camera.output.close()
            for number, handler in usual.items():
                signal.signal(number, handler)
        self._terminal.summarise(self._cameras)
        statuses = [camera.status for camera in self._cameras]
        return 0 if self._signals else 1 if len(set(statuses)) > 1 else statuses[0]

    def _turn(self) -> None:
        readers = self._poller.ready(WATCH_SECONDS)
        if self._signals:  # before any news of deaths: SIGTERM may have gone to every process
            self._watch()
        for read in readers:
            read()
        if time.monotonic() > self._last_watch + WATCH_SECONDS:
            self._watch()

    def _watch(self) -> None:
        now = self._last_watch = time.monotonic()
        self._host.forgive_pause()
        for camera in self._cameras:
            if self._signals:
                camera.stop() if self._signals == 1 else camera.abandon()
            camera.watch()
            if camera.error:
                self._terminal.say_once(camera.error)
        for group in self._shared:
            group.stopping = self._signals > 0
            group.watch()
        self._host.spawn_due()
        self._announce()
        self._terminal.show(self._cameras)
        if now >= self._reported + 1:
            self._reported = max(self._reported + 1, now - 0.5)
            for health in self._control.health():
                self._ports.publish([label(Health.topic, health.camera), encode(health)])

    def _announce(self) -> None:
        """Says where messages go once the input has proved good, so that an error stays one line."""
        if any(camera.tracking or camera.is_waiting for camera in self._cameras):
            self._terminal.say_once(self._ports.invitation)
            if self._viewer_socket:
                self._terminal.say_once(self._viewer_socket.invitation)
            for camera in self._cameras:
                while camera.state.notices:
                    camera.notify(camera.state.notices.pop(0))

    def _on_signal(self, *_: object) -> None:
        self._signals += 1
