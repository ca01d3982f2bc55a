"""`live.track`: runs the pipeline on a file, for a script or a notebook.

The supervisor is a process of its own, so the caller's signals, threads and event loop are left alone.
"""

import builtins
import contextlib
import logging
import os
from collections.abc import Callable, Generator, Iterator
from typing import Any, Self
from weakref import WeakSet

from live.bus.protocol import End, Failed, Notice
from live.errors import InputError, RunError
from live.results.result import Result
from live.runtime.child import Child
from live.runtime.settings.camera import Launch
from live.runtime.settings.launch_file import launch_of

_STOP_SECONDS = 10.0
_Report = Result | Notice | Failed | End
Run = Generator[Result, None, None]


def track(source: str | os.PathLike[str], **settings: Any) -> "Results":
    """Gives a `Result` for each frame of a video file. The settings are the keys of a launch file."""
    launch = launch_of(source, settings)
    if launch.cameras[0].live or launch.cameras[0].location.kind != "file":
        raise InputError(
            "live.track reads a file as fast as it can. For a camera, an address, `loop` or `realtime`, "
            "use `livetrack run` and live.subscribe."
        )
    if launch.view is not False or launch.publish or launch.keys:
        raise InputError("live.track opens no port. For `view`, `publish` or `keys`, use `livetrack run`.")
    return Results(launch)


class Results:
    """Each loop over it is a run of the file, which ends when that loop does."""

    def __init__(self, launch: Launch) -> None:
        self._launch, self._folder = launch, os.getcwd()
        self._runs: WeakSet[Run] = WeakSet()
        self._stepped: Run | None = None  # by `next`; a loop goes on with it

    def __iter__(self) -> Iterator[Result]:
        # Only the loop holds its run, so that is closed as the loop is left, whoever holds `self`.
        run, self._stepped = self._stepped or self._begin(), None
        return run

    def __next__(self) -> Result:
        self._stepped = self._stepped or self._begin()
        return next(self._stepped)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends the run, once its recording and its log are finished."""
        for run in list(self._runs):
            run.close()
        self._stepped = None

    def _begin(self) -> Run:
        self._runs.add(run := _results(self._launch, self._folder))
        _if_this_cell_fails(self.close)
        return run


def _results(launch: Launch, folder: str) -> Run:
    # In a session of its own, Ctrl-C reaches it only through the caller, so results never just stop.
    supervisor = Child(["-m", "live.runtime.whole_file.piped"], [], cwd=folder, start_new_session=True)
    try:
        supervisor.send(launch)
        while not isinstance(report := supervisor.receive(_Report), End):
            match report:
                case Result():
                    yield report
                case Notice():
                    logging.getLogger("live").warning(report.text)
                case Failed():
                    raise (InputError if report.status == 2 else RunError)(report.error)
                case None:
                    raise RunError("The pipeline was stopped before the end of the file.")
    finally:
        try:
            supervisor.process.terminate()
            with contextlib.suppress(ConnectionError):
                while os.read(supervisor.fileno(), 2**16):  # it cannot stop while it waits to be read
                    pass
        finally:
            supervisor.close(_STOP_SECONDS)


def _if_this_cell_fails(close: Callable[[], None]) -> None:
    """A notebook keeps its last traceback, and with it the loop of a comprehension that has failed."""
    if shell := getattr(builtins, "get_ipython", lambda: None)():

        def after_cell(outcome: Any) -> None:
            shell.events.unregister("post_run_cell", after_cell)
            if not (outcome and outcome.success):
                close()

        shell.events.register("post_run_cell", after_cell)
