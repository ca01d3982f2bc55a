"""The process that runs one start of one camera."""

import contextlib
import os
import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import zmq
from msgspec.structs import replace

from live.bus.commands import SetRegions
from live.bus.control import Refusal, parse_request
from live.bus.messages import encode
from live.bus.poller import Poller
from live.bus.reports import Reply
from live.errors import InputError
from live.files.pins import Pins
from live.runtime.cluster import protocol
from live.runtime.cluster.travelling_files import Copies
from live.runtime.cluster.worker.invited import has_actor, run_invited
from live.runtime.cluster.worker.preview_group import PreviewGroup
from live.runtime.cluster.worker.printing import PrintPipe
from live.runtime.cluster.worker.reporting_pipeline import ReportingPipeline
from live.runtime.cluster.worker.uplink import Uplink
from live.runtime.settings.camera import Launch
from live.runtime.settings.outputs import check_outputs
from live.runtime.supervisor.forking.client import STOP_SIGNALS
from live.runtime.supervisor.node_host import WATCH_SECONDS, NodeHost

_REPORT_SECONDS = 0.5


class Worker:
    def __init__(self, assignment: protocol.Assignment, uplink: Uplink, folder: Path) -> None:
        self._uplink, self._copies, self._poller = uplink, Copies(folder), Poller()
        launch = replace(_checked(assignment, self._copies), state=str(folder / "state"))
        self._pins = Pins(launch.state)
        self._pins.take(assignment.pins)
        self._pipes = [PrintPipe(uplink, self._copies, is_error) for is_error in (False, True)]
        output = self._pipes[0].writable, self._pipes[1].writable
        self._host = NodeHost(launch, folder, uplink.context, self._poller, self._compiling, output=output)
        self._pipeline = ReportingPipeline(launch, self._host.router, uplink, self._copies)
        self._pipeline.resume(assignment)
        self._host.add(self._pipeline)
        self._preview = PreviewGroup(self._pipeline, self._host.router, uplink) if launch.view else None
        if self._preview:
            self._host.add(self._preview)
        self._links: dict[zmq.Socket | int, Callable[[], None]] = {
            uplink.socket: self._obey,
            uplink.breaks: self._stop_unheard,
            sys.stdin.fileno(): self._stop_unheard,  # the actor is gone
        }
        for source, read in self._links.items():
            self._poller.add(source, read)
        for pipe in self._pipes:
            self._poller.add(pipe.readable, pipe.pass_on)
        self._is_heard, self._is_signalled, self._said_compiling = True, False, False
        self._last_watch = self._reported = 0.0

    def run(self) -> None:
        for number in STOP_SIGNALS:
            signal.signal(number, self._on_signal)
        try:
            while not self._pipeline.over:
                self._turn()
            self._pipeline.watch()
        finally:
            self._host.close(self._pipeline.frames > 0)
            self._pipeline.output.close()
        if self._is_heard:
            for pipe in self._pipes:
                pipe.pass_on()
            self._report(is_vital=True)
            error = self._copies.as_originals(self._pipeline.error)
            self._uplink.report(protocol.Ended(self._pipeline.status, error))
            self._uplink.await_dismissal(lambda: has_actor() and not self._is_signalled)

    def _turn(self) -> None:
        readers = self._poller.ready(WATCH_SECONDS if self._last_watch else 0)
        if self._is_signalled:
            self._stop_unheard()
        for read in readers:
            read()
        if is_late := time.monotonic() > self._last_watch + WATCH_SECONDS:
            self._watch()
        if self._is_heard and (is_late or self._uplink.is_due):
            self._uplink.flush()

    def _watch(self) -> None:
        self._last_watch = time.monotonic()
        self._host.forgive_pause()
        self._pipeline.watch()
        if self._preview:
            self._preview.stopping = self._pipeline.stopping
            self._preview.watch()
        self._host.spawn_due()
        if self._last_watch > self._reported + _REPORT_SECONDS:
            self._report()

    def _report(self, is_vital: bool = False) -> None:
        self._reported, progress = time.monotonic(), self._pipeline.progress()
        progress.health += self._preview.health if self._preview else []
        if pins := self._pins.news():
            self._uplink.report(protocol.Pinned(pins))
        self._uplink.report(progress, is_vital)

    def _obey(self) -> None:
        match self._uplink.receive() if self._is_heard else None:
            case protocol.Ask(ticket, body, for_view=True) if self._preview:
                self._preview.call(ticket, body)
            case protocol.Ask(ticket, body):
                try:
                    self._pipeline.ask(parse_request(body), body, partial(self._reply, ticket))
                except InputError as error:
                    self._reply(ticket, encode(Refusal(str(error))))
            case SetRegions(regions):
                try:
                    self._pipeline.use_regions(regions)
                    self._pipeline.region_store.regions = regions
                except InputError as error:  # the launcher asked before a user's node had named its topics
                    self._pipeline.notify(str(error))
            case protocol.SetCalibration(path, content):
                self._pipeline.use_calibration(self._copies.add(path, content))
            case protocol.Audience(has_browser, subscribed):
                self._uplink.subscribed = subscribed
                self._pipeline.set_watched(has_browser)
                if self._preview and not has_browser:
                    self._preview.forget_pictures()
            case protocol.Pinned(pins):
                self._pins.take(pins)
            case protocol.Stop():
                self._pipeline.stop()
            case protocol.Dismiss():
                self._stop_unheard()

    def _reply(self, ticket: int, body: bytes) -> None:
        self._report()  # first, so that the launcher knows what the request has changed
        self._uplink.report(Reply(ticket, body))

    def _stop_unheard(self) -> None:
        """The camera may go on elsewhere, so the launcher must not hear that everyone has left."""
        if self._is_heard:
            self._is_heard = False
            for source in self._links:
                self._poller.remove(source)
            self._uplink.close()
            self._pipeline.stop()

    def _compiling(self, done: int, parts: int) -> None:
        if not self._said_compiling:
            self._said_compiling = True
            self._pipeline.notify(
                "Compiling kernels on its machine. This takes a while, once for each method."
            )

    def _on_signal(self, *_: object) -> None:
        self._is_signalled = True


def _checked(assignment: protocol.Assignment, copies: Copies) -> Launch:
    """The launch as this machine is to run it."""
    for folder in (os.path.expanduser("~"), assignment.folder):  # the last that exists
        with contextlib.suppress(OSError):
            os.chdir(folder)
    settings = copies.unpack(assignment.launch.cameras[0], assignment.files)
    launch = replace(assignment.launch, cameras=[settings])
    if not assignment.nodes:  # after a move no file is destroyed, and tracking goes on if none can be written
        settings.check_source()
        check_outputs(launch)
    return launch


def _run(assignment: protocol.Assignment, uplink: Uplink, folder: Path) -> None:
    try:
        worker = Worker(assignment, uplink, folder)
    except InputError as error:
        uplink.report(protocol.BadSettings(str(error)))
        uplink.await_dismissal(has_actor)
    else:
        worker.run()


if __name__ == "__main__":
    run_invited("worker", _run)
