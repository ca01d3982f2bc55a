"""The supervisor's side of the mqtt node."""

from live.bus.reports import BrokerStatus, Report
from live.runtime.supervisor.node_table import MQTT
from live.runtime.supervisor.shared.shared_group import SharedGroup
from live.runtime.supervisor.supervised_node import SupervisedNode


class MqttGroup(SharedGroup):
    row = MQTT

    @property
    def _has_last_news(self) -> bool:
        return self._node.phase == "ready" or bool(self._early)

    def _handle_own(self, node: SupervisedNode, report: Report) -> None:
        super()._handle_own(node, report)
        if isinstance(report, BrokerStatus):
            node.health.state, node.health.reason = report.state, report.reason
