"""The supervisor's side of the preview node."""

import zmq

from live.bus.commands import ControlRequest, ForgetPictures
from live.bus.messages import Events, Frame, Motion, Tracks
from live.bus.reports import Ready, Reply, Report
from live.errors import InputError
from live.runtime.cluster.worker.uplink import Uplink
from live.runtime.supervisor.node_table import PREVIEW
from live.runtime.supervisor.pipeline import Pipeline
from live.runtime.supervisor.server_group import ServerGroup
from live.runtime.supervisor.supervised_node import SupervisedNode


class PreviewGroup(ServerGroup):
    row = PREVIEW

    def __init__(self, pipeline: Pipeline, router: zmq.Socket, uplink: Uplink) -> None:
        super().__init__(pipeline.settings, router, pipeline.notify)
        if PREVIEW.name in pipeline.nodes:
            raise InputError("On a cluster, --view needs the name preview. Rename your class Preview.")
        self._pipeline, self._uplink = pipeline, uplink
        pipeline.output.taps.append(self._offer)

    def call(self, ticket: int, call: bytes) -> None:
        if self._node.phase == "ready":
            self.command(self._node, ControlRequest(ticket, call))
        else:
            self._uplink.report(Reply(ticket, b""))

    def forget_pictures(self) -> None:
        self.tell_all(ForgetPictures())

    def _offer(self, topic: str, parts: list[bytes]) -> None:
        if self._pipeline.feeds_browser and topic != Events.topic and self._node.phase == "ready":
            self.deliver(self._node, topic, parts)

    def _handle_own(self, node: SupervisedNode, report: Report) -> None:
        super()._handle_own(node, report)
        match report:
            case Ready():
                node.deferrable, node.health.state = [Frame.topic, Motion.topic, Tracks.topic], "running"
            case Reply():
                self._uplink.report_bulky(report)
