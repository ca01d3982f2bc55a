"""The loop of a node that reads messages: gather a frame's, step, publish."""

import time
from typing import cast

from msgspec.structs import replace

from live.bus.commands import (
    ClipsStopped,
    Command,
    ControlRequest,
    End,
    Recalibrate,
    SetRegions,
    SleptThrough,
    Start,
)
from live.bus.control import Refusal, Result, parse_request
from live.bus.messages import Events, M, Measures, Message, encode
from live.bus.reports import Consumed, Ready, Reply
from live.errors import InputError
from live.imaging.picture import Overwritten
from live.imaging.regions import Regions
from live.runtime.node.base import Node
from live.runtime.node.builtin import StepNode
from live.runtime.node.inbox import Inbox
from live.runtime.node.lifecycle import POLL_SECONDS, NodeLoop, Process, Stopped

_CATCH_UP_SECONDS = 1.5  # half of what a node has, between SIGTERM and SIGKILL


class StepLoop(NodeLoop):
    def __init__(self, node: Node, process: Process) -> None:
        super().__init__(node, process)
        # A user's node gets the defaults, whatever names its own members have.
        self._hooks = hooks = node if isinstance(node, StepNode) else StepNode()
        hooks.runtime = self
        self.restarts, self.has_viewer = process.job.restarts, process.job.has_viewer
        self.has_broker, self.regions = process.job.mqtt is not None, Regions()
        delay = self._settings.look_ahead
        self._inbox = Inbox(
            node.reads,
            hooks.feedback,
            self._ring,
            tolerance=hooks.tolerance,
            delay=delay,
            queues_frames=hooks.queues_frames or (delay > 0 and Measures in node.reads),
            copies_whole=hooks.copies_whole,
            needs_pixels=hooks.needs_pixels,
        )
        self._consumed = self._previous = -1
        self._ended = False

    def feedback(self, kind: type[M], frame: int) -> M | None:
        started = time.monotonic()
        message = self._inbox.latest(kind, frame, self._poll)
        self._heartbeat.discount(time.monotonic() - started)
        return cast(M | None, message)

    def events_until(self, frame: int) -> Events | None:
        if Events in self._hooks.feedback and self._settings.first_regions.names:  # so they are sure to come
            self.feedback(Events, frame)
        return self._inbox.events_until(frame)

    def reply(self, ticket: int, result: Result) -> None:
        self._link.report(Reply(ticket, encode(result)))

    def count(self, seconds: float, frames: int, dropped: int) -> None:
        self._heartbeat.count(seconds, frames)
        self._heartbeat.dropped += dropped

    def _ready(self) -> Ready:
        feedback = [kind.topic for kind in self._hooks.feedback]
        return replace(super()._ready(), feedback=feedback, deferrable=self._inbox.deferrable)

    def _work(self) -> None:
        try:
            self._step_frames()
        except Stopped:
            if self._hooks.queues_frames:
                self._catch_up()

    def _catch_up(self) -> None:
        """SIGTERM may reach every process at once, and a recorder that is behind has frames to write."""
        deadline = time.monotonic() + _CATCH_UP_SECONDS
        while time.monotonic() < deadline:
            if messages := self._inbox.take():
                self._step(messages)
            elif not self._take_in(POLL_SECONDS):
                return

    def _step_frames(self) -> None:
        while True:
            self._drain()
            self._hooks.tick()
            messages = self._inbox.take()
            if not self.live and self._inbox.taken > self._consumed:
                self._consumed = self._inbox.taken
                self._link.report(Consumed(self._consumed))
            if messages:
                self._step(messages)
            elif self._ended:
                return
            else:
                self._poll()

    def _step(self, messages: list[Message]) -> None:
        self._current = messages[0]
        self._heartbeat.dropped += max(0, self._current.frame - self._previous - 1)
        self._previous = self._current.frame
        with self._heartbeat.stepping():
            try:
                self._publish(self._base.step(*messages))
            except Overwritten:  # the node was held up for the whole length of the ring
                self._heartbeat.dropped += 1

    def _receive(self, parts: list[bytes]) -> None:
        self._inbox.put(parts)

    def _obey(self, command: Command) -> None:
        super()._obey(command)
        self._inbox.tolerance = self._hooks.tolerance if self.live else None
        match command:
            case Start():
                self._previous = command.last_frame
            case SleptThrough(frames):
                self._previous += frames
                self._heartbeat.count(0, frames)
            case End():
                self._ended = True
            case SetRegions(regions):
                self.regions = regions
            case ClipsStopped():
                self._settings.clips = None
            case Recalibrate(file):
                self._settings.calibration = file
                self._hooks.recalibrate()
            case ControlRequest(ticket, request):
                try:
                    self._hooks.answer(ticket, parse_request(request))
                except InputError as error:
                    self.reply(ticket, Refusal(str(error)))
