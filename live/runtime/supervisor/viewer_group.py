"""The supervisor's side of the view node, which serves all cameras."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec
import zmq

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
        if any(VIEW.name in pipeline.children for pipeline in pipelines.values()):
            raise InputError("The viewer's node is named view. Rename your class View.")
        self._pipelines, self._control, self._say = pipelines, control, say
        self._view = self.children[VIEW.name] = SupervisedNode(VIEW, self.settings.name)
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

    def _obey(self, child: SupervisedNode, do: str, fields: dict[str, Any]) -> None:
        match do:
            case "hello":
                self.command(child, "start", kept={}, live=True)
            case "ready":
                child.ready(**fields)
                child.unhurried = [Frame.topic, Motion.topic, Tracks.topic]
                self._set_watched(False)
                self._report()
            case "watched":
                self._set_watched(fields["watched"])
            case "ask":
                ticket = fields["ticket"]
                self._control.take(fields["request"], lambda reply: self._answer(ticket, reply))
            case "calibrated":
                self._pipelines[fields["camera"]].recalibrate(fields["file"])

    def _set_watched(self, watched: bool) -> None:
        for pipeline in self._pipelines.values():
            pipeline.watched = watched
            pipeline.wake()

    def _answer(self, ticket: str, reply: dict[str, Any]) -> None:
        self._report()  # first, so that the page never shows what the request has just changed
        self.command(self._view, "reply", ticket=ticket, reply=msgspec.to_builtins(reply))

    def _report(self) -> None:
        self._reported = time.monotonic()
        cameras = {
            name: {
                "state": pipeline.capture.health.state,
                "ended": pipeline.over,
                "news": pipeline.error or pipeline.news,
                "recording": pipeline.recording,
            }
            for name, pipeline in self._pipelines.items()
        }
        self.command(self._view, "report", cameras=cameras, nodes=msgspec.to_builtins(self._control.health()))

    def _fail(self, child: SupervisedNode, error: str, status: int) -> None:
        child.fail()
        self.notify(f"{error} Tracking goes on.")
