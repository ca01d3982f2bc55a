"""The process that an actor starts: it joins the launcher, and runs one start of one camera.

The actor holds the process's input open, so the end of that input says that the actor is gone.
"""

import contextlib
import os
import select
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import msgspec
import zmq
from msgspec.structs import replace
from setproctitle import setproctitle

from live.bus.protocol import Ask, Conditions, End, Failed, Notice, Reply
from live.bus.questions import VIEW, Questions, Respond, refuse
from live.errors import InputError, RunError
from live.files.pins import Pins
from live.runtime.cluster import protocol
from live.runtime.cluster.travelling_files import Copies
from live.runtime.cluster.worker.uplink import Uplink
from live.runtime.settings.outputs import check_outputs
from live.runtime.supervisor.camera import Camera
from live.runtime.supervisor.camera_state import CameraState
from live.runtime.supervisor.node_host import NodeHost, run_folder
from live.runtime.supervisor.pipeline import Pipeline
from live.runtime.supervisor.region_store import RegionStore
from live.runtime.supervisor.supervisor import run_to_end
from live.table import load

_REPORT_SECONDS = 0.5
_LONGEST_LINE = 2**16
_STANDBY = "live.runtime.cluster.worker.standby:compile_kernels"  # by name, since it loads numba
_UNHEARD = "The launcher no longer hears this machine."


class Worker:
    """The outlet of its one camera."""

    def __init__(self, assignment: protocol.Assignment, uplink: Uplink, folder: Path) -> None:
        self._uplink, self._copies, self._questions = uplink, Copies(folder), Questions(uplink.report)
        for place in (os.path.expanduser("~"), assignment.folder):  # the last that exists
            with contextlib.suppress(OSError):
                os.chdir(place)
        settings = self._copies.unpack(assignment.launch.cameras[0], assignment.files)
        launch = replace(assignment.launch, cameras=[settings], state=str(folder / "state"))
        if (
            not assignment.health
        ):  # after a move no file is destroyed, and tracking goes on if none can be written
            settings.check_source()
            check_outputs(launch)
        self._pins = Pins(launch.state)
        self._pins.take(assignment.pins)
        self._host = host = NodeHost(folder, uplink.context, settings.look_ahead)
        self._printed = [self._pipe(is_error) for is_error in (False, True)]
        host.output, host.show_compiling = (self._printed[0][0], self._printed[1][0]), self._compiling
        regions = RegionStore(CameraState(settings, assignment.origin))  # it is the launcher that remembers
        self._pipeline = Pipeline(regions, launch, host, self, "worker")
        self._follow(assignment.conditions)
        self._resume(assignment)
        self._links: dict[zmq.Socket | int, Callable[[], None]] = {
            uplink.socket: self._obey,
            uplink.breaks: self._stop_unheard,
            sys.stdin.fileno(): self._stop_unheard,
        }
        for source, read in self._links.items():
            host.poller.add(source, read)
        self._reported, self._said_compiling = 0.0, False

    def run(self) -> None:
        run_to_end(self._host, [self._pipeline], self)
        if self._links:
            for _, pass_on in self._printed:
                pass_on()
            self._report(is_vital=True)
            error = self._copies.as_originals(self._pipeline.error)
            self._uplink.report(protocol.Ended(self._pipeline.status, error))
            self._uplink.await_dismissal(has_actor)

    def publish(self, camera: Camera, topic: str, parts: list[bytes]) -> None:
        if self._links:
            self._uplink.publish(topic, parts)
        camera.write_log(topic, parts)

    def save(self, node: str, changes: Mapping[str, bytes | None]) -> None:
        self._uplink.save(node, changes)

    def ask(self, question: Ask, respond: Respond) -> None:
        self._questions.ask(question, respond) if self._links else refuse(respond, _UNHEARD)

    def notify(self, camera: Camera, text: str) -> None:
        self._uplink.report(Notice(self._copies.as_originals(text)))

    def watch(self, signals: int) -> bool:
        if signals:
            self._stop_unheard()
        elif self._links and time.monotonic() > self._reported + _REPORT_SECONDS:
            self._report()
        self._uplink.is_due = True  # for whatever a full link has held back
        return False

    def flush(self) -> None:
        if self._links and self._uplink.is_due:
            self._uplink.flush()

    def _resume(self, assignment: protocol.Assignment) -> None:
        """To each node, a move is one more restart."""
        pipeline, rows = self._pipeline, {row.name: row for row in self._pipeline.rows}
        pipeline.frames, pipeline.unheard_seconds = assignment.frames, assignment.unheard_seconds
        pipeline.saved.update(assignment.saved)
        for health in (one for one in assignment.health if one.node in rows):
            node = pipeline.start(rows[health.node])  # a request may have added it
            node.health.restarts, node.health.dropped = health.restarts, health.dropped
            node.schedule()

    def _report(self, is_vital: bool = False) -> None:
        self._reported, one = time.monotonic(), self._pipeline
        if pins := self._pins.news():
            self._uplink.report(protocol.Pinned(pins))
        self._uplink.report_saved()
        progress = protocol.Progress(one.health, one.conditions.live, one.frames, one.total, one.tracking)
        self._uplink.report(progress, is_vital)

    def _obey(self) -> None:
        match order := self._uplink.receive() if self._links else None:
            case Ask():
                self._pipeline.ask(order, partial(self._reply, order))
            case Reply():
                self._questions.settle(order)
            case Conditions():
                self._follow(order)
            case protocol.File(path, content):
                self._copies.add(path, content)
            case protocol.Subscribed(topics):
                self._uplink.subscribed = topics
            case protocol.Pinned(pins):
                self._pins.take(pins)
            case End():
                self._pipeline.stop()
            case protocol.Dismiss():
                self._stop_unheard()

    def _follow(self, conditions: Conditions) -> None:
        self._pipeline.region_store.adopt(conditions.regions)
        self._pipeline.change(
            regions=self._pipeline.region_store.regions,
            calibration=conditions.calibration and self._copies.place(conditions.calibration),
            is_scale_remembered=conditions.is_scale_remembered,
            scale_edits=conditions.scale_edits,
            is_watched=conditions.is_watched,
        )

    def _reply(self, question: Ask, body: bytes) -> None:
        if question.kind == VIEW:
            return self._uplink.report_bulky(Reply(question.ticket, body))
        self._report()  # first, so that the launcher knows what the request has changed
        self._uplink.report(Reply(question.ticket, body))

    def _stop_unheard(self) -> None:
        """The camera may go on elsewhere, so the launcher must not hear that everyone has left."""
        while self._links:
            self._host.poller.remove(self._links.popitem()[0])
        self._uplink.close()
        self._questions.refuse_all(_UNHEARD)
        self._pipeline.stop()

    def _compiling(self, done: int, parts: int) -> None:
        if not self._said_compiling:
            self._said_compiling = True
            self._pipeline.notify(
                "Compiling kernels on its machine. This takes a while, once for each method."
            )

    def _pipe(self, is_error: bool) -> tuple[int, Callable[[], None]]:
        """For what the nodes print, which would lie in Ray's logs. Gives its end, and its reader."""
        (readable, writable), unfinished = os.pipe(), b""
        os.set_blocking(readable, False)

        def pass_on() -> None:
            nonlocal unfinished
            with contextlib.suppress(BlockingIOError):
                lines, ended, rest = (unfinished + os.read(readable, _LONGEST_LINE)).rpartition(b"\n")
                unfinished = rest[-_LONGEST_LINE:]
                if ended:
                    text = self._copies.as_originals(lines.decode(errors="replace"))
                    self._uplink.report(protocol.Printed(text, is_error), is_vital=False)

        self._host.poller.add(readable, pass_on)
        return writable, pass_on


def has_actor() -> bool:
    return not select.select([sys.stdin], [], [], 0)[0]


def _work(assignment: protocol.Assignment, uplink: Uplink, folder: Path) -> None:
    try:
        worker = Worker(assignment, uplink, folder)
    except InputError as error:
        uplink.report(Failed(str(error), error.exit_status))
        uplink.await_dismissal(has_actor)
    else:
        worker.run()


def main() -> None:
    invitation = msgspec.json.decode(sys.stdin.buffer.readline(), type=protocol.Invitation)
    is_standby, context = invitation.generation == protocol.STANDBY, zmq.Context()
    setproctitle(f"livetrack {invitation.camera} {'standby' if is_standby else 'worker'}")
    uplink = Uplink(context, invitation)
    try:
        if assignment := uplink.join():
            with run_folder() as folder:
                (load(_STANDBY) if is_standby else _work)(assignment, uplink, folder)
    except RunError as error:
        sys.exit(str(error))  # the actor passes on the last line
    finally:
        uplink.close()
        context.destroy(linger=0)


if __name__ == "__main__":
    main()
