"""The supervisor's side of the mqtt node."""

import time
from functools import cached_property

from live.bus.commands import End
from live.bus.reports import BrokerStatus, Report
from live.runtime.supervisor.node_table import MQTT
from live.runtime.supervisor.shared.shared_group import SharedGroup
from live.runtime.supervisor.supervised_node import SupervisedNode

_FINISH_SECONDS = 5.0


class MqttGroup(SharedGroup):
    row = MQTT

    @cached_property
    def _finish_by(self) -> float:
        return time.monotonic() + _FINISH_SECONDS

    @property
    def is_finishing(self) -> bool:
        has_news = self._node.phase == "ready" or bool(self._early)
        return has_news and not self.over and time.monotonic() < self._finish_by

    def watch(self) -> None:
        super().watch()
        node, ended = self._node, all(camera.over for camera in self._cameras.values())
        if ended and node.phase == "ready" and not node.told_to_end:
            node.told_to_end = True
            self.command(node, End())

    def _handle_own(self, node: SupervisedNode, report: Report) -> None:
        super()._handle_own(node, report)
        if isinstance(report, BrokerStatus):
            node.health.state, node.health.reason = report.state, report.reason
