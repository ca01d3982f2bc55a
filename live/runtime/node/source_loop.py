"""The loop of the node that makes frames: it puts their pixels where the others will find them."""

import time

from live.bus.commands import AllowFrames, AllowIdle, Command
from live.bus.internal import internal
from live.bus.messages import Frame, NodeState
from live.bus.reports import SourceStatus
from live.imaging.picture import Picture, Planes
from live.motion.change import ChangeDetector
from live.runtime.node.builtin import SourceNode
from live.runtime.node.lifecycle import POLL_SECONDS, NodeLoop, Process


class SourceLoop(NodeLoop):
    def __init__(self, node: SourceNode, process: Process) -> None:
        super().__init__(node, process)
        self._node, node.runtime = node, self
        self.state = process.job.state
        self._allowed, self._may_idle = -1, False
        self._changes = ChangeDetector()
        self._cpu_seconds = 0.0

    def report_source(self, state: NodeState, live: bool, length: int | None, reason: str | None) -> None:
        if live != self.live:
            self.live, self._allowed = live, -1  # until the supervisor has told the other nodes
        self._changes.forget()
        self._cpu_seconds = time.thread_time()
        self._link.report(SourceStatus(state, live, length, reason))

    def sleep(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0.001:
            self._poll(min(left, POLL_SECONDS))

    def publish_frame(self, frame: Frame, planes: Planes, skipped: int) -> None:
        self._wait_for_room(frame.frame)
        if not self._may_idle:
            self._changes.forget()
        if self._may_idle and self._changes.unchanged(planes[0], frame.pts):
            internal(frame).unchanged = True
            self._send(frame)
        # The first frame holds the user's targets, so it must outlast its slot.
        elif self._ring and frame.frame > 0 and not self._settings.publish_frames:
            self._ring.write(frame.frame, planes)
            self._send(frame)
        else:
            self._send(frame, Picture.from_planes(planes).buffer)
        before, self._cpu_seconds = self._cpu_seconds, time.thread_time()
        self._heartbeat.count(self._cpu_seconds - before)
        self._heartbeat.dropped = skipped

    def _work(self) -> None:
        self._wait_for_room(0)  # a camera that was opened sooner would build up a backlog
        self._node.run()

    def _wait_for_room(self, frame: int) -> None:
        """Until all nodes are ready and, for a file, near this frame."""
        self._drain()
        while frame > self._allowed:
            self._poll()

    def _obey(self, command: Command) -> None:
        super()._obey(command)
        match command:
            case AllowFrames(frame):
                self._allowed = frame
            case AllowIdle(allowed):
                self._may_idle = allowed
