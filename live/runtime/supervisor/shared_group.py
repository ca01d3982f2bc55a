"""The supervisor's side of a node that serves all cameras."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial

import zmq

from live.bus.commands import CameraStatus, RunStatus, Start
from live.bus.messages import Events
from live.bus.reports import Hello, Ready, Report
from live.errors import InputError
from live.runtime.supervisor.control_server import ControlServer
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.node_table import NodeRow
from live.runtime.supervisor.pipeline import Pipeline
from live.runtime.supervisor.supervised_node import SupervisedNode

_REPORT_SECONDS = 0.25
_MOST_EARLY = 200


class SharedGroup(NodeGroup):
    """The node's health is listed under the first camera, but it outlives any of them."""

    row: NodeRow

    def __init__(
        self,
        pipelines: dict[str, Pipeline],
        router: zmq.Socket,
        control: ControlServer,
        say: Callable[[str], None],
    ) -> None:
        super().__init__(next(iter(pipelines.values())).settings, router, live=True)
        name = self.row.name
        if any(name in pipeline.nodes for pipeline in pipelines.values()):
            raise InputError(f"The node of --{name} is named {name}. Rename your class {name.title()}.")
        self._pipelines, self._control, self._say = pipelines, control, say
        self._node = self.nodes[name] = SupervisedNode(self.row, self.settings.name)
        self._reported = 0.0
        self._early: deque[list[bytes]] = deque(maxlen=_MOST_EARLY)  # events from while the node was starting
        for pipeline in pipelines.values():
            pipeline.output.taps.append(partial(self._offer, pipeline))

    @property
    def is_finishing(self) -> bool:
        """Whether the run should wait for it, though every camera has ended."""
        return False

    def notify(self, text: str) -> None:
        self._say(text)

    def watch(self) -> None:
        super().watch()
        if self._node.phase == "ready" and time.monotonic() > self._reported + _REPORT_SECONDS:
            self._report()

    def _offer(self, pipeline: Pipeline, topic: str, parts: list[bytes]) -> None:
        if self._node.phase != "ready":
            self._early += [parts] if topic == Events.topic else []
        elif topic == Events.topic or self._needs(pipeline, topic):
            self.deliver(self._node, topic, parts)

    def _needs(self, pipeline: Pipeline, topic: str) -> bool:
        """Of a topic other than events."""
        return False

    def _handle_own(self, node: SupervisedNode, report: Report) -> None:
        match report:
            case Hello():
                self.command(node, Start(live=True))
            case Ready():
                node.ready(report)
                self._report()
                node.deferred += self._early  # they cross with the next command, as one
                self._early.clear()

    def _report(self) -> None:
        self._reported = time.monotonic()
        cameras = [
            CameraStatus(
                name,
                one.capture.health.state,
                one.over,
                one.error or one.news,
                one.recording,
                one.region_store.regions,
            )
            for name, one in self._pipelines.items()
        ]
        self.command(self._node, RunStatus(cameras, self._control.health()))

    def _fail(self, node: SupervisedNode, error: str, status: int) -> None:
        node.fail(error)
        self.notify(f"{error} Tracking goes on.")
