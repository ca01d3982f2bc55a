"""The supervisor's side of a node that serves all cameras."""

import socket
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from functools import cached_property, partial

import zmq

from live.bus.commands import CameraStatus, End, RunStatus
from live.bus.messages import Events
from live.bus.reports import Ready, Report
from live.errors import InputError
from live.imaging.regions import digest
from live.runtime.supervisor.camera import Camera
from live.runtime.supervisor.control_server import ControlServer
from live.runtime.supervisor.server_group import ServerGroup
from live.runtime.supervisor.supervised_node import SupervisedNode

_REPORT_SECONDS = 0.25
_FINISH_SECONDS = 5.0
_MOST_EARLY = 200


class SharedGroup(ServerGroup):
    """The node's health is listed under the first camera, but it outlives any of them."""

    def __init__(
        self,
        cameras: Mapping[str, Camera],
        router: zmq.Socket,
        control: ControlServer,
        say: Callable[[str], None],
    ) -> None:
        super().__init__(next(iter(cameras.values())).settings, router, say)
        name = self.row.name
        if any(node.node == name for node in control.health()):
            raise InputError(f"The node of --{name} is named {name}. Rename your class {name.title()}.")
        self._cameras, self._control = cameras, control
        control.shared_health.append(self._node.health)
        self._reported = 0.0
        self._early: deque[list[bytes]] = deque(maxlen=_MOST_EARLY)  # events from while the node was starting
        for camera in cameras.values():
            camera.output.taps.append(partial(self._offer, camera))

    @property
    def is_finishing(self) -> bool:
        """Whether the run should wait for it, though every camera has ended."""
        return self._has_last_news and not self.over and time.monotonic() < self._finish_by

    @property
    @abstractmethod
    def _has_last_news(self) -> bool: ...

    @cached_property
    def _sources(self) -> dict[str, str]:
        machine = socket.gethostname()
        return {
            name: digest(f"{machine} {one.settings.location.identity}") for name, one in self._cameras.items()
        }

    @cached_property
    def _finish_by(self) -> float:
        return time.monotonic() + _FINISH_SECONDS

    def watch(self) -> None:
        super().watch()
        node, ended = self._node, all(camera.over for camera in self._cameras.values())
        if node.phase != "ready" or node.told_to_end:
            return
        if ended or time.monotonic() > self._reported + _REPORT_SECONDS:
            self._report()
        if ended:
            node.told_to_end = True
            self.command(node, End())

    def _offer(self, camera: Camera, topic: str, parts: list[bytes]) -> None:
        if self._node.phase != "ready":
            self._early += [parts] if topic == Events.topic else []
        elif topic == Events.topic or self._needs(camera, topic):
            self.deliver(self._node, topic, parts)

    def _needs(self, camera: Camera, topic: str) -> bool:
        """Of a topic other than events."""
        return False

    def _handle_own(self, node: SupervisedNode, report: Report) -> None:
        super()._handle_own(node, report)
        if isinstance(report, Ready):
            self._report()
            node.deferred += self._early  # they cross with the next command, as one
            self._early.clear()

    def _report(self) -> None:
        self._reported = time.monotonic()
        cameras = [
            CameraStatus(
                name,
                one.health_of("capture").state,
                one.over,
                one.error or one.health_of("capture").reason or one.news,
                one.recording,
                one.region_store.regions,
                self._sources[name],
            )
            for name, one in self._cameras.items()
        ]
        self.command(self._node, RunStatus(cameras, self._control.health()))
