"""The supervisor's side of one node that serves browsers or a broker, and that tracking can do without."""

from collections.abc import Callable

import zmq

from live.bus.commands import Start
from live.bus.reports import Hello, Ready, Report
from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.node_table import NodeRow
from live.runtime.supervisor.supervised_node import SupervisedNode


class ServerGroup(NodeGroup):
    row: NodeRow

    def __init__(self, settings: CameraSettings, router: zmq.Socket, notify: Callable[[str], None]) -> None:
        super().__init__(settings, router, live=True, notify=notify)
        self._node = self.nodes[self.row.name] = SupervisedNode(self.row, settings.name)

    def _handle_own(self, node: SupervisedNode, report: Report) -> None:
        match report:
            case Hello():
                self.command(node, Start(live=True))
            case Ready():
                node.ready(report)

    def _fail(self, node: SupervisedNode, error: str, status: int) -> None:
        node.fail(error)
        self._notify(f"{error} Tracking goes on.")
