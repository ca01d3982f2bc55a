"""One camera's nodes: routes their messages, paces a file, and decides what a death means."""

import math
import signal
import time
from collections.abc import Callable

import zmq

from live.bus.internal import (
    AllowFrames,
    AllowIdle,
    Beat,
    Consumed,
    End,
    Hello,
    Ready,
    Recalibrate,
    RecordingState,
    Report,
    SetLive,
    SleptThrough,
    SourceStatus,
    Start,
    TracksInternal,
    internal,
)
from live.bus.link import command_parts, decode_internal, read_message
from live.bus.messages import Frame, Tracks, topic_of
from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.camera_output import CameraOutput
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.node_table import NODES, rows_for
from live.runtime.supervisor.repeater import REPEATABLE, Repeater
from live.runtime.supervisor.supervised_node import SupervisedNode

WINDOW = 8  # frames that a file may run ahead of its slowest node; fewer than the ring's slots
_UNLIMITED = 2**62
_DRAIN_SECONDS = 5.0


class Pipeline(NodeGroup):
    def __init__(
        self, settings: CameraSettings, router: zmq.Socket, publisher: zmq.Socket, say: Callable[[str], None]
    ) -> None:
        super().__init__(settings, router, live=settings.live)
        self._say = say
        self.nodes = {row.name: SupervisedNode(row, settings.name) for row in rows_for(settings)}
        self.capture = self.nodes["capture"]
        self.frames = 0
        self.tracking = False
        self.total: int | None = None
        self.status = 0
        self.error = self.news = ""
        self.output = CameraOutput(settings, publisher, self._degrade)
        self.watched = False
        """Whether a browser is open."""
        self._repeater = Repeater()
        self._written: list[str] = []  # the topics that the nodes make of each frame
        self._allowed = -1
        self._began: float | None = None
        self._stop_by = math.inf

    @property
    def recording(self) -> bool:
        record = self.nodes.get("record")
        return bool(record and not record.over and record.checkpoint.saved(RecordingState(on=False)).on)

    def notify(self, text: str) -> None:
        text = self.settings.location.scrub(text)
        self.news = text.partition("\n")[0]
        self._say(f"{self.settings.name}: {text}")

    def start_node(self, name: str) -> None:
        """Starts a node that the settings did not ask for, or that has failed."""
        if self.capture.over:
            return
        if name not in self.nodes:
            self.nodes[name] = SupervisedNode(
                next(row for row in NODES if row.name == name), self.settings.name
            )
        elif self.nodes[name].over:
            self.nodes[name].schedule()

    def recalibrate(self, file: str) -> None:
        self.settings.calibration = file
        for node in self.nodes.values():
            if node.phase == "ready":
                self.command(node, Recalibrate(file))
        self.notify(f"The scale is set. To keep it, run with --calibration {file}")

    def route(self, writer: SupervisedNode, parts: list[bytes]) -> None:
        """Forwards a message to the nodes that read it, and then outward."""
        topic = topic_of(parts)
        writer.last_written[topic] = parts[:3]
        if topic == Frame.topic:
            self._route_frame(parts)
        else:
            self._to_readers(topic, parts)
            self.output.publish(topic, parts)
            self._repeater.note(topic, parts[1])
        if topic == Tracks.topic:
            self.tracking, extra = True, decode_internal(parts[2])
            self._allow_idle(isinstance(extra, TracksInternal) and extra.idle and self._needs_no_frames)
        for repeat in self._repeater.repeats(self._written):
            self.output.publish(topic_of(repeat), repeat)

    def wake(self) -> None:
        """Has the nodes look at the next frame, changed or not."""
        self._allow_idle(False)

    def handle(self, node: SupervisedNode, report: Report) -> None:
        super().handle(node, report)
        if not isinstance(report, Beat):
            self._advance()

    def watch(self) -> None:
        super().watch()
        now, seconds = time.monotonic(), self.settings.seconds
        if self.live and seconds and self._began and now > self._began + seconds and not self.stopping:
            if not self.frames:
                self._fail(self.capture, f"No frame came from {self.settings.location} in {seconds:g} s.", 1)
            self.stop()
        if now > self._stop_by:
            self.abandon()

    def stop(self) -> None:
        """Ends capture, and lets the frames under way reach the recording."""
        if not self.stopping:
            self.stopping, self._stop_by = True, time.monotonic() + _DRAIN_SECONDS
            for node in self.nodes.values():
                if not node.over and (node is self.capture or node.phase != "ready"):
                    node.signal(signal.SIGKILL)
                    node.phase = "done"
            self._advance()

    def abandon(self) -> None:
        for node in self.nodes.values():
            if not node.over:
                node.signal(signal.SIGKILL if node is self.capture else signal.SIGTERM)
                node.phase = "done"

    def _handle_own(self, node: SupervisedNode, report: Report) -> None:
        match report:
            case Hello():
                self.command(
                    node, Start(self.live, self.frames - 1, list(node.checkpoint), node.last_written)
                )
            case Ready():
                node.ready(report)
                node.consumed = self.frames - 1
                self._written = [
                    topic for one in self.nodes.values() for topic in one.writes if topic != Frame.topic
                ]
                if node is self.capture:
                    self._allowed = -1
                    self.wake()
            case Consumed(frame):
                node.consumed = frame
            case SourceStatus(state, live, length):
                node.health.state, self.total = state, length
                if live != self.live:
                    self.live, self._allowed = live, -1
                    for other in self.nodes.values():
                        if other is not node:
                            self.command(other, SetLive(live))

    def _route_frame(self, parts: list[bytes]) -> None:
        frame = read_message(parts, Frame)
        if not self.frames:
            self._began = time.monotonic()
        self.frames = frame.frame + 1
        if internal(frame).unchanged:
            return self._repeater.pass_over(frame)
        if slept := self._repeater.pass_on(frame):
            for node in self.nodes.values():
                if node.phase == "ready" and node.reads:
                    node.deferred.append(command_parts(SleptThrough(slept)))
        self._to_readers(Frame.topic, parts)
        self.output.publish_frame(frame, parts)

    def _to_readers(self, topic: str, parts: list[bytes]) -> None:
        for node in self.nodes.values():
            if node.phase == "ready" and (topic in node.reads or topic in node.feedback):
                self.deliver(node, topic, parts)

    @property
    def _needs_no_frames(self) -> bool:
        settings = self.settings
        wanted = settings.publish_frames or settings.look_ahead or settings.nodes or self.watched
        return self.live and not (wanted or self.recording) and REPEATABLE.issuperset(self._written)

    def _allow_idle(self, allowed: bool) -> None:
        if allowed != self._repeater.allowed:
            self._repeater.allowed = allowed
            self.command(self.capture, AllowIdle(allowed))

    def _advance(self) -> None:
        """Lets capture go as far as it may, and passes the end down the pipeline."""
        active = [node for node in self.nodes.values() if not node.over]
        if self._began is None and all(node.phase == "ready" for node in active):
            self._began = time.monotonic()
        if self._began is not None and self.capture.phase == "ready":
            slowest = min((node.consumed for node in active if node.reads), default=_UNLIMITED)
            allowed = _UNLIMITED if self.live else slowest + WINDOW
            if allowed != self._allowed:
                self._allowed = allowed
                self.command(self.capture, AllowFrames(allowed))
        if self.capture.over:
            coming = {topic for node in active for topic in node.writes}
            for node in active:
                if node.phase == "ready" and not node.told_to_end and coming.isdisjoint(node.reads):
                    node.told_to_end = True
                    self.command(node, End())

    def _fail(self, node: SupervisedNode, error: str, status: int) -> None:
        node.fail()
        if node.row.essential or status == 2:
            self.status, self.error = status, self.settings.location.scrub(f"{self.settings.name}: {error}")
            self.abandon()
            for other in self.nodes.values():
                other.fail()
        else:
            self._degrade(error)

    def _degrade(self, error: str) -> None:
        self.notify(f"{error} Tracking goes on.")
        if not self.live:  # a batch job must not pass for complete
            self.status = 1
