"""What both kinds of record node do: start and stop on request, and go on after a restart."""

import os
from pathlib import Path
from typing import Any, Generic, TypeVar

from msgspec.structs import replace

from live.bus import control
from live.bus.internal import RecordingState
from live.files.saving import check_writable, dated_path
from live.runtime.node.builtin import StepNode
from live.video.recording.recording import FileSeries

_LAST_FILES = 4

R = TypeVar("R", bound=FileSeries[Any])


class RecordingNode(StepNode, Generic[R]):
    kind: type[R]

    def setup(self) -> None:
        os.nice(5)  # tracks come first
        self.recording: R | None = None
        self.state = self.runtime.saved(RecordingState(bool(self.settings.record), self.settings.record))
        if self.state.on:
            self.start(resumed=self.runtime.restarts > 0)

    def answer(self, ticket: int, request: control.Record) -> None:
        file = None
        if request.on and not self.recording:
            path = self.settings.record or str(dated_path(self.camera, ".mp4"))
            check_writable(Path(path), overwrite=True)
            self.state = RecordingState(True, path)
            self.start(resumed=True)
        if self.recording and request.on:
            file = str(self.recording.file)
        elif self.recording:
            self.finish()
            self.recording = None
            self.save(replace(self.state, on=False))
            file = self.state.files[-1] if self.state.files else None
        self.runtime.reply(ticket, control.RecordedFile(file))

    def start(self, resumed: bool) -> None:
        settings = self.settings
        assert self.state.path
        most_bytes = settings.most_bytes if settings.segment else None
        self.recording = self.kind(Path(self.state.path), resumed, settings.segment, most_bytes)
        self.recording.on_part, self.recording.notify = self.add_part, self.runtime.notify
        self.save(self.state)

    def add_part(self, file: Path) -> None:
        self.save(replace(self.state, parts=self.state.parts + 1), str(file))

    def save(self, state: RecordingState, *opened: str) -> None:
        files = [*(file for file in state.files if os.path.exists(file) and file not in opened), *opened]
        self.state = replace(state, files=files[:1] + files[1:][-_LAST_FILES:])
        self.runtime.save(self.state)

    def finish(self) -> None:
        if self.recording:
            self.recording.close()
