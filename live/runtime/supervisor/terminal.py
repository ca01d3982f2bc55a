"""What the terminal shows during a run: a bar for a file, a status line for a live source."""

import contextlib
import sys
import time
from collections import Counter
from collections.abc import Collection
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn

from live.runtime.supervisor.camera import Camera

COMPILING = "Compiling kernels for this CPU. This takes a while, once for each method."
_REFRESH_SECONDS = 0.25
_MOST_ROWS = 16  # more would not fit, and drawing them would delay messages


class Terminal:
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._progress = Progress(
            TextColumn("{task.description}", style="bold", markup=False),
            BarColumn(bar_width=20),
            TaskProgressColumn(),
            TextColumn("{task.fields[status]}", markup=False),
            console=self._console,
            auto_refresh=False,
            transient=True,
            disable=not sys.stderr.isatty(),
        )
        self._tasks: dict[str, TaskID] = {}
        self._compiling: tuple[TaskID, float] | None = None  # its bar, and when it began
        self._shown = 0.0
        self._said: set[str] = set()

    def __enter__(self) -> Self:
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def say(self, text: str) -> None:
        with contextlib.suppress(OSError):  # a closed terminal must not end the recording
            self._console.print(text)

    def say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.say(text)

    def show_compiling(self, done: int, parts: int) -> None:
        self.say_once(COMPILING)
        if self._progress.disable:
            return self.say_once(f"Compiling: {done} of {parts} parts are done.") if done else None
        with contextlib.suppress(OSError):
            if self._compiling is None:
                self._compiling = self._progress.add_task("kernels", status=""), time.monotonic()
            task, began = self._compiling
            status = f"{done} of {parts} parts, {time.monotonic() - began:.0f} s"
            self._progress.update(task, total=parts, completed=done, status=status, visible=done < parts)

    def show(self, cameras: Collection[Camera]) -> None:
        if self._progress.disable or time.monotonic() < self._shown + _REFRESH_SECONDS:
            return
        self._shown = time.monotonic()
        with contextlib.suppress(OSError):
            for name, total, frames, status in _rows(cameras):
                if name not in self._tasks:
                    self._tasks[name] = self._progress.add_task(name, total=None, status="")
                self._progress.update(self._tasks[name], total=total, completed=frames, status=status)
            self._progress.refresh()

    def summarise(self, cameras: Collection[Camera]) -> None:
        self._stop()
        for camera in cameras:
            if camera.tracking and not camera.error:
                for text in (f"{camera.frames} frames, {camera.headline.dropped} dropped.", *camera.summary):
                    self.say(f"{camera.settings.name}: {text}")

    def _stop(self) -> None:
        if not self._progress.disable:
            with contextlib.suppress(OSError):
                self._progress.stop()


def _rows(cameras: Collection[Camera]) -> list[tuple[str, int | None, int, str]]:
    if len(cameras) <= _MOST_ROWS:
        return [(one.settings.name, one.total, one.frames, _status(one)) for one in cameras]
    states = Counter(one.source.state for one in cameras)
    return [("cameras", None, 0, ", ".join(f"{count} {state}" for state, count in sorted(states.items())))]


def _status(camera: Camera) -> str:
    state, track = camera.source.state, camera.headline
    if state != "running":
        return state
    return f"frame {camera.frames}, {track.fps:.0f} fps, {track.ms:.1f} ms to track, {track.dropped} dropped"
