"""What both kinds of record node do: start and stop on request, and go on after a restart."""

import os
from pathlib import Path
from typing import Any, Generic, TypeVar

from live.bus import control
from live.bus.internal import RecordingState
from live.files.saving import check_writable, dated_path
from live.runtime.node.builtin import StepNode
from live.video.recording.recording import FileSeries

R = TypeVar("R", bound=FileSeries[Any])


class RecordingNode(StepNode, Generic[R]):
    kind: type[R]

    def setup(self) -> None:
        os.nice(5)  # tracks come first
        self.recording: R | None = None
        if self.runtime.saved(RecordingState(on=bool(self.settings.record))).on:
            self.start(resumed=self.runtime.restarts > 0)

    def answer(self, ticket: int, request: control.Record) -> None:
        if request.on and not self.recording:
            check_writable(self.path(), overwrite=True)
            self.start(resumed=True)
        file = str(self.recording.file) if self.recording else None
        if not request.on:
            self.finish()
            self.recording = None
            self.runtime.save(RecordingState(on=False))
        self.runtime.reply(ticket, control.RecordedFile(file))

    def path(self) -> Path:
        return Path(self.settings.record or dated_path(self.camera, ".mp4"))

    def start(self, resumed: bool) -> None:
        settings = self.settings
        most_bytes = settings.most_bytes if settings.segment else None
        self.recording = self.kind(self.path(), resumed, settings.segment, most_bytes)
        self.runtime.save(RecordingState(on=True))

    def finish(self) -> None:
        if self.recording:
            self.recording.close()
