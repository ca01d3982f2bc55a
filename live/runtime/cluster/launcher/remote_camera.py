"""A camera whose nodes run on another machine."""

import contextlib
import math
import os
import time
from collections.abc import Callable

from msgspec.structs import replace

from live.bus.commands import SetRegions
from live.bus.control import Request
from live.bus.internal import FirstSize, RecordingState
from live.bus.link import COMMAND
from live.bus.messages import Frame, Health, NodeState, topic_of
from live.bus.reports import Notice, Reply
from live.errors import InputError
from live.files.pins import Pins
from live.imaging.regions import Regions
from live.runtime.cluster import protocol
from live.runtime.cluster.launcher.memory import CameraMemory
from live.runtime.cluster.launcher.printing import print_without_waiting
from live.runtime.cluster.launcher.questions import Questions, Send
from live.runtime.cluster.travelling_files import gather, read_small
from live.runtime.settings.broker import Broker
from live.runtime.settings.camera import CameraSettings, Launch
from live.runtime.supervisor.camera import Camera, Respond
from live.runtime.supervisor.camera_output import CameraOutput, Publisher
from live.runtime.supervisor.node_table import rows_for
from live.runtime.supervisor.region_store import RegionStore

_SILENT_SECONDS = 3.0  # only for what `status` shows; Ray decides when a machine is lost
_STOP_SECONDS = 15.0
_ENDED = "It has ended."


class RemoteCamera(Camera):
    def __init__(
        self,
        settings: CameraSettings,
        regions: RegionStore,
        launch: Launch,
        publisher: Publisher,
        say: Callable[[str], None],
    ) -> None:
        super().__init__(
            settings, regions, CameraOutput(replace(settings, log=None), publisher, self.notify), say
        )
        health = [Health(camera=settings.name, node=row.name) for row in rows_for(settings, launch)]
        self._launch, self._publisher, self._files = launch, publisher, gather(settings)
        self._progress = protocol.Progress(health, settings.live)
        self._pins = Pins(launch.state)
        self._memory, self._questions = CameraMemory(), Questions()
        self.output.taps.append(self._memory.note)
        self.on_end: Callable[[], None] = lambda: None
        self._generation = protocol.STANDBY
        self._send: Send | None = None  # to the present generation, while it is heard
        self._machine: str | None = None
        self._is_over, self._audience = False, protocol.Audience()
        self._heard = self._stop_by = self._ends_at = math.inf

    @property
    def health(self) -> list[Health]:
        return self._progress.health

    @property
    def over(self) -> bool:
        return self._is_over

    @property
    def frames(self) -> int:
        return self._progress.frames

    @property
    def tracking(self) -> bool:
        return self._progress.tracking

    @property
    def recording(self) -> RecordingState:
        return self._progress.recording

    def assignment(self) -> protocol.Assignment:
        """As for a first start."""
        now, launch = self.region_store.regions, self._launch
        settings = replace(self.settings, zone=now.zone, line=now.line, ignore=now.ignore, regions=None)
        if self._ends_at < math.inf:
            settings.seconds = max(self._ends_at - time.monotonic(), 0.1)
        broker = launch.mqtt and Broker.parse(launch.mqtt).shown
        own = Launch(cameras=[settings], view=launch.view is not False, mqtt=broker)
        return protocol.Assignment(own, os.getcwd(), self._files, now, Pins(launch.state).news())

    def join(self, generation: int, machine: str, send: Send) -> None:
        if self._send and generation > self._generation:
            self.lose(self._generation, f"It was lost on {self._machine}.")
        if self._is_over or generation <= self._generation:
            return send(protocol.Dismiss())
        if not self._machine:
            self._ends_at = math.inf  # waiting for a first machine takes none of its seconds
        send(self._memory.resumed(self.assignment(), self.health))
        if self.health_of("capture").reason:
            self.notify(f"Running on {machine}.")
        self._generation, self._machine, self._send, self._heard = generation, machine, send, time.monotonic()
        self._show("starting", None)
        send(self._audience)
        self._questions.send_all(send)

    def hears(self, generation: int) -> bool:
        return self._send is not None and generation == self._generation

    def take(self, parts: list[bytes]) -> None:
        if parts[0] == COMMAND:
            self._on_report(protocol.decode_report(parts[1]))
        elif (topic := topic_of(parts)) == Frame.topic:
            self._publisher.publish_frame(parts)
        else:
            self.output.publish(topic, parts, builtin=protocol.is_events(parts))

    def lose(self, generation: int, reason: str, for_good: bool = False) -> None:
        """That start has ended, or will never be heard."""
        if self._is_over or generation < self._generation:
            return
        reason = self.settings.location.scrub(reason)
        was_running, self._generation = self._send is not None, generation
        self._dismiss(reason)
        if self._stop_by < math.inf:
            self._end()
        elif for_good or (was_running and not self._progress.live):  # a batch job must not pass for complete
            self._fail(reason, 1)
        else:
            self.show_unplaced(f"{reason} Ray is starting it again.")

    def show_unplaced(self, reason: str) -> None:
        """Says why it runs nowhere."""
        if not (self._is_over or self._send) and reason != self.health_of("capture").reason:
            self.notify(reason)
            self._show("reconnecting" if self._machine else "starting", reason)
            self._questions.refuse_all(self._not_running(reason))
            self._start_clock()

    def ask(self, request: Request, data: bytes, respond: Respond) -> None:
        reason = self.health_of("capture").reason
        if self._is_over or (reason and not self._send):
            raise InputError(self._not_running(reason or _ENDED))
        self._questions.add(data, respond, self._send)

    def call_view(self, call: bytes, respond: Respond) -> None:
        self._questions.add_call(call, respond, self._send)

    def use_regions(self, regions: Regions) -> None:
        if regions.names and self._progress.events_clash:
            raise InputError(self._progress.events_clash)
        self._order(SetRegions(regions))

    def use_calibration(self, file: str) -> None:
        try:
            self._files[file], self.settings.calibration = read_small(file), file
        except InputError as error:
            return self.notify(str(error))
        self._order(protocol.SetCalibration(file, self._files[file]))

    def set_watched(self, watched: bool) -> None:
        self._audience.has_browser = watched
        self._order(self._audience)

    def set_subscribed(self, topics: list[str]) -> None:
        if topics != self._audience.subscribed:
            self._audience.subscribed = topics
            self._order(self._audience)

    def watch(self) -> None:
        now = time.monotonic()
        if self._is_over:
            return
        if now > self._stop_by:
            self._end()
        elif self._send and now > self._heard + _SILENT_SECONDS:
            self._heard = math.inf
            self._show("reconnecting", f"The machine {self._machine} does not answer.")
        elif not self._send and now > self._ends_at:
            self._end() if self.frames else self._fail(f"No frame came in {self.settings.seconds:g} s.", 1)

    def stop(self) -> None:
        if self._send and self._stop_by == math.inf:
            self._stop_by = time.monotonic() + _STOP_SECONDS
            self._order(protocol.Stop())
        elif not self._send:
            self._end()

    def abandon(self) -> None:
        self._end()

    def _on_report(self, report: protocol.Report) -> None:
        match report:
            case protocol.Progress():
                self._progress, self.total, self._heard = report, report.total, time.monotonic()
                for node in report.health:
                    node.machine = self._machine
                self._memory.count(report.frames, report.epoch, self.health_of("capture").fps)
                if self.health_of("capture").state != "starting":
                    self._start_clock()
                if pins := self._pins.news():
                    self._order(protocol.Pinned(pins))
            case protocol.Pinned(pins):
                try:
                    self._pins.take(pins)
                except InputError as error:
                    self._fail(f"Its certificate has to be remembered. {error}", 2)
            case protocol.Saved(node, state):
                self._memory.checkpoints[node].save(state)
                if isinstance(state, FirstSize):
                    with contextlib.suppress(InputError):  # the camera's machine says so
                        self.region_store.fit(state.size)
            case protocol.Forgotten(node, id):
                self._memory.checkpoints[node].forget_target(id)
            case Reply(ticket, body):
                self._questions.settle(ticket, body)
            case Notice(text):
                self.notify(text)
            case protocol.Printed(text, is_error=True):
                self._say(self.settings.location.scrub(text))
            case protocol.Printed(text):
                print_without_waiting(text)
            case protocol.BadSettings(error):
                self._fail(f"On {self._machine}: {error}", 2)
            case protocol.Ended(status, error):
                self.status, self.error = status, error
                self._end()

    def _start_clock(self) -> None:
        if self.settings.seconds and self._progress.live:
            self._ends_at = min(self._ends_at, time.monotonic() + self.settings.seconds)

    def _order(self, order: protocol.Order) -> None:
        if self._send:
            self._send(order)

    def _show(self, state: NodeState, reason: str | None) -> None:
        for node in self.health:
            node.state, node.fps, node.reason = state, 0.0, reason
            node.machine, node.pid = (self._machine, node.pid) if self._send else (None, 0)

    def _dismiss(self, reason: str) -> None:
        self._order(protocol.Dismiss())
        self._send, self._progress.recording.on = None, False
        self._questions.refuse_all(self._not_running(reason))

    def _not_running(self, reason: str) -> str:
        return f"{self.settings.name} is not running. {reason}"

    def _fail(self, error: str, status: int) -> None:
        error = self.settings.location.scrub(error)
        self.status, self.error = status, f"{self.settings.name}: {error}"
        self._end()
        self._show("failed", error)

    def _end(self) -> None:
        if not self._is_over:
            self._is_over = True
            self._dismiss(_ENDED)
            self.output.end_events()
            self.on_end()
