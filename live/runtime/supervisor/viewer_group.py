"""The supervisor's side of the view node, which serves all cameras."""

import time
from collections.abc import Callable
from functools import partial

import zmq

from live.bus.internal import (
    BrowserAsks,
    BrowserReply,
    BrowsersOpen,
    Calibrated,
    CameraStatus,
    Hello,
    Ready,
    Report,
    RunStatus,
    Start,
)
from live.bus.messages import Frame, Motion, Tracks
from live.errors import InputError
from live.runtime.supervisor.control_server import ControlServer
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.node_table import VIEW
from live.runtime.supervisor.pipeline import Pipeline
from live.runtime.supervisor.supervised_node import SupervisedNode

_REPORT_SECONDS = 0.25


class ViewerGroup(NodeGroup):
    """The node's health is listed under the first camera, but it outlives any of them."""

    def __init__(
        self,
        pipelines: dict[str, Pipeline],
        router: zmq.Socket,
        control: ControlServer,
        say: Callable[[str], None],
    ) -> None:
        super().__init__(next(iter(pipelines.values())).settings, router, live=True)
        if any(VIEW.name in pipeline.nodes for pipeline in pipelines.values()):
            raise InputError("The viewer's node is named view. Rename your class View.")
        self._pipelines, self._control, self._say = pipelines, control, say
        self._view = self.nodes[VIEW.name] = SupervisedNode(VIEW, self.settings.name)
        self._reported = 0.0
        for pipeline in pipelines.values():
            pipeline.output.viewer = partial(self._offer, pipeline)

    def notify(self, text: str) -> None:
        self._say(text)

    def _offer(self, pipeline: Pipeline, topic: str, parts: list[bytes]) -> None:
        """Passes a message on. While no browser is open, only tracks are needed, for the metrics."""
        if self._view.phase == "ready" and (pipeline.watched or topic == Tracks.topic):
            self.deliver(self._view, topic, parts)

    def watch(self) -> None:
        super().watch()
        if self._view.phase == "ready" and time.monotonic() > self._reported + _REPORT_SECONDS:
            self._report()

    def _handle_own(self, node: SupervisedNode, report: Report) -> None:
        match report:
            case Hello():
                self.command(node, Start(live=True))
            case Ready():
                node.ready(report)
                node.deferrable, node.health.state = [Frame.topic, Motion.topic, Tracks.topic], "running"
                self._set_watched(False)
                self._report()
            case BrowsersOpen():
                self._set_watched(report.any)
            case BrowserAsks(ticket, request):
                self._control.take(request, partial(self._answer, ticket))
            case Calibrated(camera, file):
                self._pipelines[camera].recalibrate(file)

    def _set_watched(self, watched: bool) -> None:
        for pipeline in self._pipelines.values():
            pipeline.watched = watched
            pipeline.wake()

    def _answer(self, ticket: str, body: bytes) -> None:
        self._report()  # first, so that the page never shows what the request has just changed
        self.command(self._view, BrowserReply(ticket, body))

    def _report(self) -> None:
        self._reported = time.monotonic()
        cameras = [
            CameraStatus(name, one.capture.health.state, one.over, one.error or one.news, one.recording)
            for name, one in self._pipelines.items()
        ]
        self.command(self._view, RunStatus(cameras, self._control.health()))

    def _fail(self, node: SupervisedNode, error: str, status: int) -> None:
        node.fail()
        self.notify(f"{error} Tracking goes on.")
