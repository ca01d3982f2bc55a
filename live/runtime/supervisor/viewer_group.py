"""The supervisor's side of the view node."""

from functools import partial

from live.bus.internal import BrowserAsks, BrowserReply, BrowsersOpen, Calibrated, Hello, Ready, Report, Start
from live.bus.messages import Events, Frame, Motion, Tracks
from live.runtime.supervisor.node_table import VIEW
from live.runtime.supervisor.pipeline import Pipeline
from live.runtime.supervisor.shared_group import SharedGroup
from live.runtime.supervisor.supervised_node import SupervisedNode

_ALWAYS = (Tracks.topic, Events.topic)  # for the metrics and the list of events, while no browser is open


class ViewerGroup(SharedGroup):
    row = VIEW

    def _offer(self, pipeline: Pipeline, topic: str, parts: list[bytes]) -> None:
        if self._node.phase == "ready" and (pipeline.watched or topic in _ALWAYS):
            self.deliver(self._node, topic, parts)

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
            pipeline.dispatcher.wake()

    def _answer(self, ticket: str, body: bytes) -> None:
        self._report()  # first, so that the page never shows what the request has just changed
        self.command(self._node, BrowserReply(ticket, body))
