"""Carries one camera's messages to the nodes that read them, and then outward."""

from live.bus.commands import AllowIdle, SleptThrough
from live.bus.internal import TracksInternal, internal
from live.bus.link import command_parts, decode_internal
from live.bus.messages import Events, Frame, Tracks, topic_of
from live.runtime.supervisor.blank_measures import BlankMeasures
from live.runtime.supervisor.camera_output import CameraOutput
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.node_table import EVENTS
from live.runtime.supervisor.repeater import REPEATABLE, Repeater
from live.runtime.supervisor.supervised_node import SupervisedNode


class Dispatcher:
    def __init__(self, group: NodeGroup, output: CameraOutput) -> None:
        self._group, self._output = group, output
        self.frames = 0
        self.tracking = False
        self.blank_measures = BlankMeasures(group)
        self._repeater = Repeater()
        self._written: list[str] = []  # the topics that the nodes make of each frame

    def admit(self, node: SupervisedNode) -> None:
        """Called when a node is ready."""
        writes = (topic for one in self._group.nodes.values() for topic in one.writes)
        self._written = [topic for topic in writes if topic != Frame.topic]
        self.wake()
        if node.row is EVENTS:
            node.deferred += self._output.events.unanswered()

    def frame(self, frame: Frame, parts: list[bytes]) -> None:
        self.frames = frame.frame + 1
        if internal(frame).unchanged:
            self._repeater.pass_over(frame)
            return self._repeat()
        if slept := self._repeater.pass_on(frame):
            for node in self._group.nodes.values():
                if node.phase == "ready" and node.reads:
                    node.deferred.append(command_parts(SleptThrough(slept)))
        self._to_readers(Frame.topic, parts)
        self._output.publish_frame(frame, parts)

    def message(self, writer: SupervisedNode, parts: list[bytes], may_idle: bool) -> None:
        topic, builtin = topic_of(parts), writer.row.is_builtin
        self._to_readers(topic, parts, only_users=topic == Events.topic and not builtin)
        self._output.publish(topic, parts, builtin)
        self._repeater.note(topic, parts[1])
        if topic == Tracks.topic:
            self.tracking, extra = True, decode_internal(parts[2])
            idle = isinstance(extra, TracksInternal) and extra.idle
            self._allow_idle(idle and may_idle and REPEATABLE.issuperset(self._written))
            blank = self.blank_measures
            if builtin and blank.stand_for(blank.node):
                self.message(blank.node, blank.after(parts), may_idle)
        self._repeat()

    def wake(self) -> None:
        """Has the nodes look at the next frame, changed or not."""
        self._allow_idle(False)

    def _to_readers(self, topic: str, parts: list[bytes], only_users: bool = False) -> None:
        for node in self._group.nodes.values():
            if (topic in node.reads or topic in node.feedback) and not (only_users and node.row.is_builtin):
                if node.row is EVENTS:
                    self._output.events.keep(self.frames - 1, parts)
                if node.phase == "ready" and not self.blank_measures.stand_for(node):
                    self._group.deliver(node, topic, parts)

    def _repeat(self) -> None:
        for repeat in self._repeater.repeats(self._written):
            self._output.publish(topic_of(repeat), repeat)

    def _allow_idle(self, allowed: bool) -> None:
        if allowed != self._repeater.allowed:
            self._repeater.allowed = allowed
            self._group.command(self._group.nodes["capture"], AllowIdle(allowed))
