"""Lets a live camera's measure node sleep while it has nothing to steady and no calibration.

Every frame's measures are blank then, and waking a process to say so costs a tenth of what decoding does.
"""

import msgspec

from live.bus.commands import SleptThrough
from live.bus.link import message_parts
from live.bus.messages import Measures, Message, unmoved
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.supervised_node import SupervisedNode

_decode_frame_fields = msgspec.msgpack.Decoder(Message).decode


class BlankMeasures:
    def __init__(self, group: NodeGroup) -> None:
        self._group, self.node = group, group.nodes["measure"]
        self._uncounted = 0

    def stand_for(self, node: SupervisedNode) -> bool:
        settings = self._group.settings
        return node is self.node and self._group.live and not (settings.stabilise or settings.calibration)

    def after(self, tracks: list[bytes]) -> list[bytes]:
        self._uncounted += self.node.phase == "ready"
        return message_parts(Measures(stabilise=unmoved()).about(_decode_frame_fields(tracks[1])))

    def count(self) -> None:
        """Tells the node of the frames since last time, so that its health has them as handled."""
        if self._uncounted and self.node.phase == "ready":
            self._group.command(self.node, SleptThrough(self._uncounted))
        self._uncounted = 0
