"""A camera whose nodes run on another machine, and what it needs in order to go on from there on a third."""

import contextlib
import math
import os
import select
import time
from collections.abc import Callable

from msgspec.structs import replace

from live.bus.checkpoint import apply_changes
from live.bus.link import COMMAND, decode_header
from live.bus.messages import Health, NodeState, topic_of
from live.bus.protocol import Ask, End, Failed, Notice, Reply
from live.bus.questions import Questions, Respond, refuse
from live.bus.topics import topic_row
from live.errors import InputError
from live.files.pins import Pins
from live.runtime.cluster import protocol
from live.runtime.cluster.travelling_files import gather
from live.runtime.node_table import Situation, camera_rows
from live.runtime.settings.broker import Broker
from live.runtime.settings.camera import Launch
from live.runtime.supervisor.camera import Camera
from live.runtime.supervisor.public_outlet import PublicOutlet
from live.runtime.supervisor.region_store import RegionStore

Send = Callable[[protocol.Order], None]

_SILENT_SECONDS = 3.0  # only for what `status` shows; Ray decides when a machine is lost
_START_SECONDS = 5.0  # from joining to the first frame, in which a copy that was cut off still goes on
_STOP_SECONDS = 15.0
_ENDED = "It has ended."
_STDOUT = 1


class RemoteCamera(Camera):
    def __init__(self, regions: RegionStore, launch: Launch, outlet: PublicOutlet) -> None:
        super().__init__(regions, outlet)
        now = Situation(launch, self.settings, self.conditions)
        rows = [row for row in camera_rows(self.settings) if row.wanted(now)]
        self._health = [Health(camera=self.settings.name, node=row.name) for row in rows]
        self._launch, self._public, self._files = launch, outlet, gather(self.settings)
        self.saved, self._pins, self._questions = {}, Pins(launch.state), Questions(self._order)
        self.on_end: Callable[[], None] = lambda: None
        self._generation = protocol.STANDBY
        self._send: Send | None = None  # to the present generation, while it is heard
        self._unsent: list[protocol.Order] = []
        self._machine: str | None = None
        self._subscribed: list[str] = []
        self._is_over = self._has_size = False
        self._saved_at = self._heard = self._stop_by = self._ends_at = math.inf

    @property
    def health(self) -> list[Health]:
        return self._health

    @property
    def over(self) -> bool:
        return self._is_over

    def assignment(self) -> protocol.Assignment:
        regions, launch, now = self.region_store.regions, self._launch, time.monotonic()
        settings = replace(
            self.settings, zone=regions.zone, line=regions.line, ignore=regions.ignore, regions=None
        )
        settings.wait |= (
            settings.location.is_live and len(launch.cameras) > 1
        )  # the run goes on for the others
        if self._ends_at < math.inf:
            settings.seconds = max(self._ends_at - now, 0.1)
        broker = launch.mqtt and Broker.parse(launch.mqtt).shown
        own = Launch(
            cameras=[settings],
            view=launch.view is not False,
            mqtt=broker,
            notify=["***"] * bool(launch.notify),
        )
        pins = Pins(launch.state).news()
        first = protocol.Assignment(own, os.getcwd(), self._files, pins, self.conditions, self.state.origin)
        if not self._machine:
            return first
        unheard = now - self._saved_at + _START_SECONDS
        return replace(
            first, frames=self.frames, health=self.health, saved=self.saved, unheard_seconds=unheard
        )

    def join(self, generation: int, machine: str, send: Send) -> None:
        if self._send and generation > self._generation:
            self.lose(self._generation, f"It was lost on {self._machine}.")
        if self._is_over or generation <= self._generation:
            return send(protocol.Dismiss())
        if not self._machine:  # waiting for a first machine takes none of its seconds
            self._ends_at, self._saved_at = math.inf, time.monotonic()
        for order in (self.assignment(), protocol.Subscribed(self._subscribed), *self._unsent):
            send(order)
        if self.source.reason:
            self.notify(f"Running on {machine}.")
        self._generation, self._machine, self._send, self._heard = generation, machine, send, time.monotonic()
        self._unsent = []
        self._show("starting", None)

    def hears(self, generation: int) -> bool:
        return self._send is not None and generation == self._generation

    def take(self, parts: list[bytes]) -> None:
        if parts[0] == COMMAND:
            return self._on_report(protocol.decode_report(parts[1]))
        if not self._has_size and (size := decode_header(parts[1]).size):
            self._has_size = True
            with contextlib.suppress(InputError):  # the camera's machine says so
                self.region_store.fit(size)
                self.change(regions=self.region_store.regions)
        if topic_row(topic := topic_of(parts)).is_bulky:  # only subscribers get those
            self._public.ports.publish(parts)
        else:
            self.publish(topic, parts)

    def lose(self, generation: int, reason: str, is_stuck: bool = False) -> None:
        """That start has ended, or will never be heard."""
        if self._is_over or generation < self._generation:
            return
        reason = self.settings.scrub(reason)
        was_running, self._generation = self._send is not None, generation
        self._dismiss(reason)
        if self._stop_by < math.inf:
            self.abandon()
        elif (is_stuck or was_running) and not self.conditions.live:  # a batch job must not pass for complete
            self._fail(reason, 1)
        else:
            self.show_unplaced(f"{reason} Ray is starting it again.")

    def show_unplaced(self, reason: str) -> None:
        """Says why it runs nowhere."""
        if not (self._is_over or self._send) and reason != self.source.reason:
            self.notify(reason)
            self._show("reconnecting" if self._machine else "starting", reason)
            self._dismiss(reason)
            self._start_clock()

    def ask(self, question: Ask, respond: Respond) -> None:
        if self._is_over or (self.source.reason and not self._send):
            refuse(respond, f"{self.settings.name} is not running. {self.source.reason or _ENDED}")
        else:
            self._questions.ask(question, respond)

    def review(self) -> None:
        self._order(self.conditions)

    def set_subscribed(self, topics: list[str]) -> None:
        if topics != self._subscribed:
            self._subscribed = topics
            self._order(protocol.Subscribed(topics))

    def watch(self) -> None:
        now = time.monotonic()
        if self._is_over:
            return
        if now > self._stop_by:
            self.abandon()
        elif self._send and now > self._heard + _SILENT_SECONDS:
            self._heard = math.inf
            self._show("reconnecting", f"The machine {self._machine} does not answer.")
        elif not self._send and now > self._ends_at:
            self.abandon() if self.frames else self._fail(f"No frame came in {self.settings.seconds:g} s.", 1)

    def stop(self) -> None:
        if not self._send:
            self.abandon()
        elif self._stop_by == math.inf:
            self._stop_by = time.monotonic() + _STOP_SECONDS
            self._order(End())

    def abandon(self) -> None:
        if not self._is_over:
            self._is_over = True
            self._dismiss(_ENDED)
            self.close_topics()
            self.on_end()

    def _share(self, file: str, content: bytes) -> None:
        self._files[file] = content
        self._order(protocol.File(file, content))

    def _on_report(self, report: protocol.Report) -> None:
        match report:
            case protocol.Progress(health, live, frames, total, tracking):
                self._health, self.frames, self.total, self.tracking = health, frames, total, tracking
                self.conditions, self._heard = replace(self.conditions, live=live), time.monotonic()
                for node in health:
                    node.machine = self._machine
                if self.source.state != "starting":
                    self._start_clock()
                if pins := self._pins.news():
                    self._order(protocol.Pinned(pins))
            case protocol.Pinned(pins):
                try:
                    self._pins.take(pins)
                except InputError as error:
                    self._fail(f"Its certificate has to be remembered. {error}", 2)
            case protocol.Saved(changes):
                for name, changed in changes.items():
                    apply_changes(self.saved.setdefault(name, {}), changed)
                self._saved_at = time.monotonic() if self.source.node in changes else self._saved_at
            case Ask():
                self.outlet.ask(report, lambda body: self._order(Reply(report.ticket, body)))
            case Reply():
                self._questions.settle(report)
            case Notice(text):
                self.notify(text)
            case protocol.Printed(text, is_error=True):
                self._public.terminal.say(self.settings.scrub(text))
            case protocol.Printed(text):
                _print_without_waiting(text)
            case Failed(error, status):
                self._fail(f"On {self._machine}: {error}", status)
            case protocol.Ended(status, error):
                self.status, self.error = status, error
                self.abandon()

    def _start_clock(self) -> None:
        if self.settings.seconds and self.conditions.live:
            self._ends_at = min(self._ends_at, time.monotonic() + self.settings.seconds)

    def _order(self, order: protocol.Order) -> None:
        """The next start's assignment has all but the questions."""
        if self._send:
            self._send(order)
        elif isinstance(order, Ask):
            self._unsent.append(order)

    def _show(self, state: NodeState, reason: str | None) -> None:
        for node in self.health:
            node.state, node.fps, node.reason = state, 0.0, reason
            node.machine, node.pid = (self._machine, node.pid) if self._send else (None, 0)

    def _dismiss(self, reason: str) -> None:
        self._order(protocol.Dismiss())
        self._send, self._unsent = None, []
        self._questions.refuse_all(f"{self.settings.name} is not running. {reason}")

    def _fail(self, error: str, status: int) -> None:
        error = self.settings.scrub(error)
        self.status, self.error = status, f"{self.settings.name}: {error}"
        self.abandon()
        self._show("failed", error)


def _print_without_waiting(text: str) -> None:
    """What a full pipe has no room for is dropped, because every camera's messages would wait with it."""
    data = f"{text}\n".encode()
    with contextlib.suppress(OSError):
        while data and select.select([], [_STDOUT], [], 0)[1]:
            data = data[os.write(_STDOUT, data[: select.PIPE_BUF]) :]
