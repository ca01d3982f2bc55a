"""A camera's clips, and the way from an event to its place in one."""

import contextlib
from pathlib import Path

from live.errors import InputError
from live.video.recording.clip import is_clip_of, notes_of

_LATEST_NOTE_SECONDS = 2.0  # a clip that skips an event's frame notes it with the next


class ClipFolder:
    def __init__(self, camera: str, folder: str | None) -> None:
        self._camera, self._folder = camera, Path(folder) if folder else None

    def file(self, name: str) -> Path | None:
        """Only a clip that this camera wrote, going by both its name and its header."""
        path = self._folder / name if self._folder else None
        return path if path and path.name == name and is_clip_of(self._camera, path) else None

    def read(self, name: str, start: int, length: int) -> tuple[int, bytes] | None:
        """The clip's size, and a stretch of it."""
        if path := self.file(name):
            with contextlib.suppress(OSError), path.open("rb") as file:
                file.seek(start)
                return path.stat().st_size, file.read(length)
        return None

    def find_event(self, clip: str | None, pts: float) -> tuple[str, float]:
        """The name of the file that has an event, and the seconds into it."""
        if self._folder is None:
            raise InputError("There are no clips. Run with --clips DIR.")
        for path, notes in notes_of(self._folder / clip).items() if clip else ():
            for event in notes.events:
                if 0 <= event.pts - pts < _LATEST_NOTE_SECONDS:
                    return path.with_suffix(".mp4").name, event.at
        raise InputError("That event's clip is not written yet, or has been deleted.")
