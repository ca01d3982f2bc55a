"""One camera's nodes: routes their messages, paces a file, and decides what a death means."""

import math
import signal
import time
from collections.abc import Callable
from typing import Any

import msgspec
import zmq

from live.bus.link import command, unpack
from live.bus.messages import Frame, Message, Tracks
from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.camera_output import CameraOutput
from live.runtime.supervisor.node_group import NodeGroup
from live.runtime.supervisor.node_table import NODES, rows_for
from live.runtime.supervisor.repeater import Repeater
from live.runtime.supervisor.supervised_node import SupervisedNode

WINDOW = 8  # frames that a file may run ahead of its slowest node; fewer than the ring's slots
_UNLIMITED = 2**62
_DRAIN_SECONDS = 5.0
_decode_header = msgspec.msgpack.Decoder(Message).decode


class Pipeline(NodeGroup):
    def __init__(
        self, settings: CameraSettings, router: zmq.Socket, publisher: zmq.Socket, say: Callable[[str], None]
    ) -> None:
        super().__init__(settings, router, live=settings.live)
        self._say = say
        self.children = {row.name: SupervisedNode(row, settings.name) for row in rows_for(settings)}
        self.capture = self.children["capture"]
        self.frames = 0
        self.tracking = False
        self.total: int | None = None
        self.status = 0
        self.error = self.news = ""
        self.output = CameraOutput(settings, publisher, self._degrade)
        self.watched = False
        """Whether a browser is open."""
        self._rest = Repeater()
        self._allowed = -1
        self._began: float | None = None
        self._stop_by = math.inf

    @property
    def recording(self) -> bool:
        record = self.children.get("record")
        return bool(record and not record.over and record.kept.get("on"))

    def notify(self, text: str) -> None:
        text = self.settings.location.scrub(text)
        self.news = text.partition("\n")[0]
        self._say(f"{self.settings.name}: {text}")

    def summon(self, name: str) -> None:
        """Starts a node that the settings did not ask for, or that has failed."""
        if self.capture.over:
            return
        if name not in self.children:
            self.children[name] = SupervisedNode(
                next(row for row in NODES if row.name == name), self.settings.name
            )
        elif self.children[name].over:
            self.children[name].renew()

    def recalibrate(self, file: str) -> None:
        self.settings.calibration = file
        for child in self.children.values():
            if child.phase == "ready":
                self.command(child, "calibration", file=file)
        self.notify(f"The scale is set. To keep it, run with --calibration {file}")

    def route(self, parts: list[Any]) -> None:
        """Forwards a message to the nodes that read it, and then outward."""
        topic = parts[0].partition(b"/")[0].decode()
        if topic == Frame.topic:
            self._route_frame(parts)
        else:
            self._to_readers(topic, parts)
            self.output.publish(topic, parts)
            self._rest.note(topic, parts[1])
        if topic == Tracks.topic:
            self.tracking, self.children["track"].kept["tracks"] = True, parts[1]
            self._allow_rest(unpack(parts[2]).get("calm", False) and self._needs_no_frames)
        for topic, repeat in self._rest.repeats():
            self.output.publish(topic, repeat)

    def wake(self) -> None:
        """Has the nodes look at the next frame, changed or not."""
        self._allow_rest(False)

    def handle(self, child: SupervisedNode, do: str, fields: dict[str, Any]) -> None:
        super().handle(child, do, fields)
        if do != "pulse":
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
            for child in self.children.values():
                if not child.over and (child is self.capture or child.phase != "ready"):
                    child.signal(signal.SIGKILL)
                    child.phase = "done"
            self._advance()

    def abandon(self) -> None:
        for child in self.children.values():
            if not child.over:
                child.signal(signal.SIGKILL if child is self.capture else signal.SIGTERM)
                child.phase = "done"

    def _obey(self, child: SupervisedNode, do: str, fields: dict[str, Any]) -> None:
        match do:
            case "hello":
                self.command(child, "start", kept={**child.kept, "stepped": self.frames - 1}, live=self.live)
            case "ready":
                child.ready(**fields)
                child.took = self.frames - 1
                if child is self.capture:
                    self._allowed = -1
                    self.wake()
            case "took":
                child.took = fields["frame"]
            case "live":
                self.live, self._allowed = fields["live"], -1
                for other in self.children.values():
                    if other is not child:
                        self.command(other, "live", live=self.live)
            case "length":
                self.total = fields["frames"]

    def _route_frame(self, parts: list[Any]) -> None:
        frame, private = _decode_header(parts[1]), unpack(parts[2])
        if not self.frames:
            self._began = time.monotonic()
        self.frames = frame.frame + 1
        self.capture.kept["last"] = [frame.frame, frame.pts, frame.time, private["epoch"]]
        if private.get("unchanged"):
            return self._rest.pass_over(frame)
        if rested := self._rest.look(frame):
            for child in self.children.values():
                if child.phase == "ready" and child.reads:
                    child.held.append(command("rested", frames=rested))
        self._to_readers(Frame.topic, parts)
        self.output.publish_frame(frame, parts)

    def _to_readers(self, topic: str, parts: list[Any]) -> None:
        for child in self.children.values():
            if child.phase == "ready" and (topic in child.reads or topic in child.feedback):
                self.deliver(child, topic, parts)

    @property
    def _needs_no_frames(self) -> bool:
        settings = self.settings
        wanted = settings.publish_frames or settings.look_ahead or settings.nodes or self.watched
        return self.live and not (wanted or self.recording)

    def _allow_rest(self, allowed: bool) -> None:
        if allowed != self._rest.allowed:
            self._rest.allowed = allowed
            self.command(self.capture, "rest", allowed=allowed)

    def _advance(self) -> None:
        """Lets capture go as far as it may, and passes the end down the pipeline."""
        active = [child for child in self.children.values() if not child.over]
        if self._began is None and all(child.phase == "ready" for child in active):
            self._began = time.monotonic()
        if self._began is not None and self.capture.phase == "ready":
            slowest = min((child.took for child in active if child.reads), default=_UNLIMITED)
            allowed = _UNLIMITED if self.live else slowest + WINDOW
            if allowed != self._allowed:
                self._allowed = allowed
                self.command(self.capture, "allow", frame=allowed)
        if self.capture.over:
            coming = {topic for child in active for topic in child.writes}
            for child in active:
                if child.phase == "ready" and not child.told_to_end and coming.isdisjoint(child.reads):
                    child.told_to_end = True
                    self.command(child, "end")

    def _fail(self, child: SupervisedNode, error: str, status: int) -> None:
        child.fail()
        if child.row.essential or status == 2:
            self.status, self.error = status, self.settings.location.scrub(f"{self.settings.name}: {error}")
            self.abandon()
            for other in self.children.values():
                other.fail()
        else:
            self._degrade(error)

    def _degrade(self, error: str) -> None:
        self.notify(f"{error} Tracking goes on.")
        if not self.live:  # a batch job must not pass for complete
            self.status = 1
