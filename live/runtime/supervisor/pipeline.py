"""One camera's nodes: starts those that are needed, paces a file, and decides what a death means."""

import math
import signal
import time
from collections.abc import Callable

import zmq
from msgspec.structs import replace

from live.bus import commands, internal, reports
from live.bus.control import Record, RecordedFile, Request
from live.bus.link import read_message
from live.bus.messages import Frame, encode, topic_of
from live.errors import InputError
from live.imaging.regions import Regions
from live.runtime.settings.camera import CameraSettings, Launch
from live.runtime.supervisor.camera import Camera, Respond
from live.runtime.supervisor.camera_output import CameraOutput, Publisher
from live.runtime.supervisor.dispatcher import Dispatcher
from live.runtime.supervisor.event_relay import events_clash, needs_events
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.node_table import EVENTS, NODES, rows_for
from live.runtime.supervisor.pending_requests import PendingRequests
from live.runtime.supervisor.region_store import RegionStore
from live.runtime.supervisor.supervised_node import SupervisedNode

WINDOW = 8  # frames that a file may run ahead of its slowest node; fewer than the ring's slots
_UNLIMITED = 2**62
_DRAIN_SECONDS = 5.0


class Pipeline(NodeGroup, Camera):
    def __init__(
        self,
        settings: CameraSettings,
        regions: RegionStore,
        launch: Launch,
        router: zmq.Socket,
        publisher: Publisher,
        say: Callable[[str], None],
    ) -> None:
        Camera.__init__(self, settings, regions, CameraOutput(settings, publisher, self._degrade), say)
        NodeGroup.__init__(self, settings, router, settings.live, self.notify)
        self.nodes = {row.name: SupervisedNode(row, settings.name) for row in rows_for(settings, launch)}
        self.capture = self.nodes["capture"]
        self.dispatcher = Dispatcher(self, self.output)
        self._requests = PendingRequests(self, self.dispatcher.wake)
        self._allowed = -1
        self._began: float | None = None
        self._stop_by = math.inf

    @property
    def tracking(self) -> bool:
        return self.dispatcher.tracking

    @property
    def frames(self) -> int:
        return self.dispatcher.frames

    @property
    def recording(self) -> internal.RecordingState:
        off = internal.RecordingState(on=False)
        if not (record := self.nodes.get("record")):
            return off
        state = record.checkpoint.saved(off)
        return replace(state, on=False) if record.over else state

    def start_node(self, name: str) -> None:
        """Starts a node that the settings did not ask for, or that has failed."""
        if self.capture.over:
            return
        if name not in self.nodes:
            self.nodes[name] = SupervisedNode(
                next(row for row in NODES if row.name == name).for_camera(self.settings), self.settings.name
            )
        elif self.nodes[name].over:
            self.nodes[name].schedule()

    def ask(self, request: Request, data: bytes, respond: Respond) -> None:
        if isinstance(request, Record):
            if not (request.on or self.recording.on):
                return respond(encode(RecordedFile(None)))
            self.start_node(request.node)
        self._requests.add(request.node, data, respond)

    def use_calibration(self, file: str) -> None:
        self.settings.calibration = file
        self.dispatcher.blank_measures.count()
        self.tell_all(commands.Recalibrate(file))

    def use_regions(self, regions: Regions) -> None:
        if regions.names:
            if clash := events_clash(self.nodes.values()):
                raise InputError(clash)
            self.start_node(EVENTS.name)
        self.tell_all(commands.SetRegions(regions))
        self.dispatcher.wake()

    def set_watched(self, watched: bool) -> None:
        self.feeds_browser = watched
        self.dispatcher.wake()

    def route(self, writer: SupervisedNode, parts: list[bytes]) -> None:
        topic = topic_of(parts)
        writer.last_written[topic] = parts[:3]
        if topic != Frame.topic:
            return self.dispatcher.message(writer, parts, self._may_idle)
        frame = read_message(parts, Frame)
        if not self.frames:
            self._began = time.monotonic()
            try:
                self.region_store.fit(frame.size)
            except InputError as error:
                return self._fail(writer, str(error), 2)
            self.tell_all(commands.SetRegions(self.region_store.regions))
        self.dispatcher.frame(frame, parts)

    def handle(self, node: SupervisedNode, report: reports.Report) -> None:
        if isinstance(report, reports.Reply):
            return self._requests.settle(report.ticket, report.body)
        super().handle(node, report)
        if not isinstance(report, reports.Beat):
            self._advance()
        elif node is self.dispatcher.blank_measures.node:
            self.dispatcher.blank_measures.count()

    def watch(self) -> None:
        super().watch()
        self._requests.watch()
        now, seconds = time.monotonic(), self.settings.seconds
        if self.live and seconds and self._began and now > self._began + seconds and not self.stopping:
            if not self.frames:
                self._fail(self.capture, f"No frame came from {self.settings.location} in {seconds:g} s.", 1)
            self.stop()
        if now > self._stop_by:
            self.abandon()
        if self.over:
            self.output.end_events()

    def stop(self) -> None:
        if not self.stopping:
            self.stopping, self._stop_by = True, time.monotonic() + _DRAIN_SECONDS
            for node in self.nodes.values():
                if not node.over and (node is self.capture or node.phase != "ready"):
                    # With --copy, capture holds the last packets, and sends them as it ends.
                    holds = self.settings.copy and node is self.capture and node.health.state == "running"
                    node.signal(signal.SIGTERM if holds else signal.SIGKILL)
                    node.phase = "done"
            self._advance()

    def abandon(self) -> None:
        for node in self.nodes.values():
            if not node.over:
                node.signal(signal.SIGKILL if node is self.capture else signal.SIGTERM)
                node.phase = "done"

    def _handle_own(self, node: SupervisedNode, report: reports.Report) -> None:
        match report:
            case reports.Hello():
                self.command(
                    node, commands.Start(self.live, self.frames - 1, list(node.checkpoint), node.last_written)
                )
            case reports.Ready():
                node.ready(report)
                node.consumed = self.frames - 1
                if self.frames:
                    self.command(node, commands.SetRegions(self.region_store.regions))
                self.dispatcher.admit(node)
                self._check_clips()
                if node is self.capture:
                    self._allowed = -1
            case reports.Consumed(frame):
                node.consumed = frame
            case reports.SourceStatus(state, live, length, reason):
                node.health.state, self.total = state, length
                node.health.reason = reason and self.settings.location.scrub(reason)
                if live != self.live:
                    self.live, self._allowed = live, -1
                    for other in self.nodes.values():
                        if other is not node:
                            self.command(other, commands.SetLive(live))

    @property
    def _may_idle(self) -> bool:
        settings = self.settings
        wanted = settings.publish_frames or settings.look_ahead or settings.nodes
        encodes = (settings.clips or self.recording.on) and not settings.copy
        return self.live and not (wanted or self.feeds_browser or encodes)

    def _provide_events(self) -> None:
        if needs_events(self.nodes.values()):
            if clash := events_clash(self.nodes.values()):
                return self._fail(self.capture, clash, 2)
            self.start_node(EVENTS.name)

    def _all_are_ready(self) -> bool:
        return all(node.phase == "ready" or node.over for node in self.nodes.values())

    def _advance(self) -> None:
        """Lets capture go as far as it may, and passes the end down the pipeline."""
        if self._began is None and self._all_are_ready():
            self._provide_events()
            self._began = time.monotonic() if self._all_are_ready() else None
        active = [node for node in self.nodes.values() if not node.over]
        if self._began is not None and self.capture.phase == "ready":
            # A node that reads no frames may be waiting for measures, which a look-ahead holds back.
            slack = self.settings.look_ahead
            reached = (
                node.consumed + slack * (Frame.topic not in node.reads) for node in active if node.reads
            )
            slowest = min(reached, default=_UNLIMITED)
            allowed = _UNLIMITED if self.live else slowest + WINDOW
            if allowed != self._allowed:
                self._allowed = allowed
                self.command(self.capture, commands.AllowFrames(allowed))
        if self.capture.over:
            coming = {topic for node in active for topic in node.writes}
            for node in active:
                if node.phase == "ready" and not node.told_to_end and coming.isdisjoint(node.reads):
                    node.told_to_end = True
                    self.command(node, commands.End())

    def _fail(self, node: SupervisedNode, error: str, status: int) -> None:
        node.fail(self.settings.location.scrub(error))
        if node.row.essential or status == 2:
            self.status, self.error = status, self.settings.location.scrub(f"{self.settings.name}: {error}")
            self.abandon()
            for other in self.nodes.values():
                other.fail(node.health.reason)
        else:
            self._degrade(error)
            self._check_clips()

    def _check_clips(self) -> None:
        if self.settings.clips and self.nodes["clips"].phase == "failed":
            self.tell_all(commands.ClipsStopped())

    def _degrade(self, error: str) -> None:
        self.notify(f"{error} Tracking goes on.")
        if not self.live:  # a batch job must not pass for complete
            self.status = 1
