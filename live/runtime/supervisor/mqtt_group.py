"""The supervisor's side of the mqtt node."""

import time
from collections import deque
from functools import cached_property

from live.bus.internal import BrokerStatus, End, Hello, Ready, Report, Start
from live.bus.messages import Events
from live.runtime.supervisor.node_table import MQTT
from live.runtime.supervisor.pipeline import Pipeline
from live.runtime.supervisor.shared_group import SharedGroup
from live.runtime.supervisor.supervised_node import SupervisedNode

_MOST_EARLY = 200
_FINISH_SECONDS = 5.0


class MqttGroup(SharedGroup):
    row = MQTT

    @cached_property
    def _early(self) -> deque[list[bytes]]:
        """The messages that came while the node was starting."""
        return deque(maxlen=_MOST_EARLY)

    @cached_property
    def _finish_by(self) -> float:
        return time.monotonic() + _FINISH_SECONDS

    @property
    def is_finishing(self) -> bool:
        has_news = self._node.phase == "ready" or bool(self._early)
        return has_news and not self.over and time.monotonic() < self._finish_by

    def watch(self) -> None:
        super().watch()
        node, ended = self._node, all(pipeline.over for pipeline in self._pipelines.values())
        if ended and node.phase == "ready" and not node.told_to_end:
            node.told_to_end = True
            self.command(node, End())

    def _offer(self, pipeline: Pipeline, topic: str, parts: list[bytes]) -> None:
        if topic == Events.topic:
            self.send(self._node, parts) if self._node.phase == "ready" else self._early.append(parts)

    def _handle_own(self, node: SupervisedNode, report: Report) -> None:
        match report:
            case Hello():
                self.command(node, Start(live=True))
            case Ready():
                node.ready(report)
                self._report()
                node.deferred += self._early  # they cross with the next command, as one
                self._early.clear()
            case BrokerStatus(state, reason):
                node.health.state, node.health.reason = state, reason
