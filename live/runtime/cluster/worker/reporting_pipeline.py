"""The single-machine pipeline, which also tells the launcher what must outlive this machine."""

import time

import msgspec
import zmq

from live.bus import reports
from live.bus.checkpoint import Checkpoint
from live.bus.messages import Motion
from live.runtime.cluster.protocol import Assignment, Forgotten, Progress, Saved
from live.runtime.cluster.travelling_files import Copies
from live.runtime.cluster.worker.uplink import Uplink
from live.runtime.settings.camera import Launch
from live.runtime.supervisor.camera_state import CameraState
from live.runtime.supervisor.event_relay import events_clash
from live.runtime.supervisor.node_table import NODES
from live.runtime.supervisor.pipeline import Pipeline
from live.runtime.supervisor.region_store import RegionStore
from live.runtime.supervisor.supervised_node import SupervisedNode


class ReportingPipeline(Pipeline):
    def __init__(self, launch: Launch, router: zmq.Socket, uplink: Uplink, copies: Copies) -> None:
        [settings] = launch.cameras
        regions = RegionStore(settings, CameraState(settings))  # it is the launcher that remembers
        super().__init__(settings, regions, launch, router, uplink, lambda _: None)
        self._uplink, self._copies = uplink, copies

    def resume(self, assignment: Assignment) -> None:
        """To each node, a move is one more restart."""
        self.dispatcher.frames, self.region_store.regions = assignment.frames, assignment.regions
        if assignment.nodes:
            self.output.resume_log(time.time() - assignment.age)
        for name, memory in assignment.nodes.items():
            if any(row.name == name for row in NODES):
                self.start_node(name)  # a request may have added it
            if node := self.nodes.get(name):
                node.checkpoint, node.last_written = Checkpoint(memory.saved), memory.last_written
                node.health.restarts, node.health.dropped = memory.restarts, memory.dropped
                node.schedule()

    def notify(self, text: str) -> None:
        self._uplink.report(reports.Notice(self._copies.as_originals(text)))

    def handle(self, node: SupervisedNode, report: reports.Report) -> None:
        if isinstance(report, reports.Save) and not node.over:
            self._uplink.report(Saved(node.row.name, report.state))
        elif isinstance(report, reports.ForgetTarget) and not node.over:
            self._uplink.report(Forgotten(node.row.name, report.id))
        super().handle(node, report)

    def progress(self) -> Progress:
        clash = events_clash(self.nodes.values())
        motion = self.nodes["motion"].last_written.get(Motion.topic)
        epoch = msgspec.msgpack.decode(motion[1], type=Motion).epoch if motion else 0
        return Progress(
            self.health, self.live, self.frames, self.total, self.tracking, self.recording, clash, epoch
        )
