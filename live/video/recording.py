"""A run's recording: which files it goes to."""

import contextlib
import re
from pathlib import Path

import av

from live.errors import RunError
from live.picture import Planes
from live.video.recorder import Recorder


class Recording:
    """Goes to `path`. After a restart or a change of size it goes on in `path-000002.mp4` and so on."""

    def __init__(self, path: Path, resumed: bool) -> None:
        self._path, self._resumed = path, resumed
        self._recorder: Recorder | None = None

    def write(self, planes: Planes, pts: float, colourspace: int) -> None:
        height, width = planes[0].shape
        try:
            if self._recorder is None or self._recorder.size != (width, height):
                self.close()
                self._recorder = Recorder(self._next_path(), (width, height), colourspace)
            self._recorder.write(planes, pts)
        except (OSError, av.FFmpegError) as error:
            with contextlib.suppress(RunError):
                self.close()
            raise self._stopped(error.strerror) from None

    def close(self) -> None:
        recorder, self._recorder = self._recorder, None
        try:
            if recorder:
                recorder.close()
        except (OSError, av.FFmpegError) as error:
            raise self._stopped(error.strerror) from None

    def _stopped(self, cause: str | None) -> RunError:
        return RunError(f"The recording {self._path} stopped: {cause}.")

    def _next_path(self) -> Path:
        if not self._resumed or not self._path.exists():
            self._resumed = True
            return self._path
        return self._path.with_stem(f"{self._path.stem}-{max(self._numbered(), default=1) + 1:06}")

    def _numbered(self) -> dict[int, Path]:
        pattern = re.compile(rf"{re.escape(self._path.stem)}-([0-9]{{6,}}){re.escape(self._path.suffix)}")
        matches = ((pattern.fullmatch(path.name), path) for path in self._path.parent.glob("*"))
        return {int(found[1]): path for found, path in matches if found}
