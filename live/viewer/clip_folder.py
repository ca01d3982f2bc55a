"""A camera's clips, and the way from an event to its place in one."""

import contextlib
import os
from pathlib import Path

from live.video.recording.clip import is_clip_of, notes_of

_LATEST_NOTE_SECONDS = 2.0  # a clip that skips an event's frame notes it with the next


class ClipFolder:
    def __init__(self, camera: str, folder: str | bytes) -> None:
        self._camera, self._folder = camera, Path(os.fsdecode(folder))

    def file(self, name: str) -> Path | None:
        """Only a clip that this camera wrote, going by both its name and its header."""
        path = self._folder / name
        return path if path.name == name and is_clip_of(self._camera, path) else None

    def read(self, name: str, start: int, length: int) -> tuple[int, bytes] | None:
        """The clip's size, and a stretch of it."""
        if path := self.file(name):
            with contextlib.suppress(OSError), path.open("rb") as file:
                file.seek(start)
                return path.stat().st_size, file.read(length)
        return None

    def find_event(self, clip: str, pts: float) -> tuple[str, float] | None:
        """The name of the file that has an event, and the seconds into it."""
        for path, notes in notes_of(self._folder / clip).items():
            for event in notes.events:
                if 0 <= event.pts - pts < _LATEST_NOTE_SECONDS and path.with_suffix(".mp4").exists():
                    return path.with_suffix(".mp4").name, event.at
        return None
