"""The loop that a node's process runs: read, step, publish."""

import signal
import time
import traceback
from typing import Any, TypeVar, cast

from live.bus.control import parse_request, refusal
from live.bus.link import COMMAND, Link, unpack
from live.bus.messages import Frame, Measures, Message, NodeState
from live.bus.ring import Ring
from live.errors import InputError, RunError
from live.imaging.geometry import Array
from live.imaging.picture import Overwritten, Picture, Planes
from live.runtime.node.base import Node, Output
from live.runtime.node.heartbeat import Heartbeat
from live.runtime.node.inbox import Inbox
from live.runtime.settings.camera import Job
from live.table import load

M = TypeVar("M", bound=Message)

_IDLE_SECONDS = 0.2


class Stopped(BaseException):
    """Unwinds a node that was sent SIGTERM."""


class Loop:
    def __init__(self, job: Job, rings: dict[str, Ring | None]) -> None:
        self.job, self.rings, self._ring = job, rings, rings[job.settings.name]
        self.link = Link(job.endpoint, job.identity)
        self.pulse = Heartbeat(job.endpoint, job.identity)
        self.kept: dict[Any, Any] = {}
        """What this node's earlier lives left with the supervisor."""
        self._started = self._ended = self.stopping = False
        self.live = job.settings.live
        """Whether frames come at their own pace, so that a slow node must skip."""
        self._allowed = -1
        self._acknowledged = self._previous = -1
        self.may_rest = False
        """Whether capture may keep an unchanged frame from the other nodes."""
        self._current: Message | None = None

    def serve(self) -> int:
        """Runs a node from start to finish, and returns its exit status."""
        signal.signal(signal.SIGTERM, self._stop)
        try:
            kind = load(self.job.path)
            if not (isinstance(kind, type) and issubclass(kind, Node)):
                raise InputError(f"{self.job.path} is not a subclass of live.Node.")
            self._live_out(kind())
        except (InputError, RunError) as error:
            self.link.tell("failed", error=str(error), status=2 if isinstance(error, InputError) else 1)
            return 1
        except Exception as error:
            self.link.tell("crashed", error=f"{type(error).__name__}: {error}", trace=traceback.format_exc())
            return 1
        finally:
            self.pulse.close()
            self.link.close()
        return 0

    def _live_out(self, node: Node) -> None:
        settings = self.job.settings
        self._node, node.runtime, node.settings, node.camera = node, self, settings, settings.name
        self.inbox = Inbox(
            node.reads,
            node.feedback,
            self._ring,
            tolerance=node.tolerance,
            delay=settings.look_ahead,
            queues_frames=node.queues_frames or (settings.look_ahead > 0 and Measures in node.reads),
            copies_whole=node.copies_whole,
        )
        try:
            self.link.tell("hello")
            while not self._started:
                self.pump()
        except Stopped:
            return
        node.setup()
        try:
            self.link.tell(
                "ready",
                reads=[kind.topic for kind in node.reads],
                feedback=[kind.topic for kind in node.feedback],
                writes=[kind.topic for kind in node.writes],
                unhurried=self.inbox.unhurried,
                patience=node.patience,
            )
            node.run()
        except Stopped:
            pass
        self.publish(node.finish())
        if not self.stopping:
            self.link.tell("done", dropped=self.pulse.dropped)

    def step_frames(self) -> None:
        while True:
            while self.pump(0):
                pass
            self._node.tick()
            messages = self.inbox.take()
            self._acknowledge()
            if messages:
                self._current = messages[0]
                self.pulse.dropped += max(0, self._current.frame - self._previous - 1)
                self._previous = self._current.frame
                with self.pulse.stepping():
                    try:
                        self.publish(self._node.step(*messages))
                    except Overwritten:  # the node was held up for the whole length of the ring
                        self.pulse.dropped += 1
            elif self._ended:
                return
            else:
                self.pump()

    def pump(self, seconds: float = _IDLE_SECONDS) -> bool:
        """Takes in the next messages or commands, if any come in time."""
        if self.stopping:
            raise Stopped
        messages = self.link.receive(seconds)
        for parts in messages:
            if parts[0] == COMMAND:
                self._obey(unpack(parts[1]))
            else:
                self.inbox.put(parts)
        return bool(messages)

    def sleep(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0.001:
            self.pump(min(left, _IDLE_SECONDS))

    def wait_for_room(self, frame: int) -> None:
        """Waits until the supervisor lets this frame out: all nodes are ready and, for a file, near."""
        while self.pump(0):
            pass
        while frame > self._allowed:
            self.pump()

    def latest(self, kind: type[M], frame: int) -> M | None:
        started = time.monotonic()
        message = self.inbox.latest(kind, frame, self.pump)
        self.pulse.discount(time.monotonic() - started)
        return cast(M | None, message)

    def publish(self, output: Output) -> None:
        for message in [output] if isinstance(output, Message) else output or ():
            if message.frame < 0 and self._current:
                message.about(self._current)
            self._send(message)

    def publish_frame(self, frame: Frame, planes: Planes) -> None:
        # The first frame holds the user's targets, so it must outlast its slot.
        if self._ring and frame.frame > 0 and not self.job.settings.publish_frames:
            self._ring.write(frame.frame, planes)
            self._send(frame)
        else:
            self._send(frame, Picture.from_planes(planes).buffer)

    def keep(self, key: str | int, value: Any) -> None:
        """Leaves a value with the supervisor, for this node's next life. None removes it."""
        self.link.tell("keep", key=key, value=value)

    def reply(self, ticket: int, **fields: Any) -> None:
        self.link.tell("reply", ticket=ticket, reply={"ok": True, **fields})

    def refuse(self, ticket: int, error: object) -> None:
        self.link.tell("reply", ticket=ticket, reply=refusal(error))

    def notify(self, text: str) -> None:
        """Shows the user a line."""
        self.link.tell("notice", text=text)

    def set_state(self, state: NodeState) -> None:
        self.link.tell("state", state=state)

    def report_live(self, live: bool) -> None:
        """For capture, before its first frame: tells the other nodes if the source is not as expected."""
        if live != self.live:
            self.live, self._allowed = live, -1
            self.link.tell("live", live=live)

    def _send(self, message: Message, *pixels: Array) -> None:
        message.private["sent"] = time.monotonic()
        self.link.publish(message, *pixels)

    def _acknowledge(self) -> None:
        if not self.live and self.inbox.taken > self._acknowledged:
            self._acknowledged = self.inbox.taken
            self.link.tell("took", frame=self._acknowledged)

    def _obey(self, command: dict[str, Any]) -> None:
        match command["do"]:
            case "start":
                self.kept, self._started = command["kept"], True
                self._previous = self.kept.get("stepped", -1)
                self._set_live(command["live"])
            case "live":
                self._set_live(command["live"])
            case "rest":
                self.may_rest = command["allowed"]
            case "rested":
                self._previous += command["frames"]
                self.pulse.count(0, command["frames"])
            case "allow":
                self._allowed = command["frame"]
            case "end":
                self._ended = True
            case "calibration":
                self.job.settings.calibration = command["file"]
                self._node.recalibrate()
            case "request":
                try:
                    self._node.answer(command["ticket"], parse_request(command["request"]))
                except InputError as error:
                    self.refuse(command["ticket"], error)

    def _set_live(self, live: bool) -> None:
        self.live, self.inbox.tolerance = live, self._node.tolerance if live else None

    def _stop(self, *_: object) -> None:
        self.stopping = True
