"""Has a writer leave off while its disk is nearly full or fails, and go on when it can."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from live.errors import RunError
from live.files.room import room
from live.times import Backoff

_LOOK_SECONDS = 0.2
_RESUMING_RESERVES = 1.2  # so that it does not stop again at once


def give_up(reason: str | None) -> None:
    """For a file, whose output must not pass for complete."""
    raise RunError(reason)


class Pause:
    def __init__(self, what: str, folder: Path) -> None:
        self.what, self._folder = what, folder
        self.reason: str | None = None
        self.tell: Callable[[str | None], None] = give_up
        """Gets the reason when it begins, and None when it ends."""
        self._backoff, self._due = Backoff(1, 30), 0.0

    def is_on(self) -> bool:
        """Looks at the disk now and then."""
        if time.monotonic() >= max(self._due, self._backoff.due):
            self._due = time.monotonic() + _LOOK_SECONDS * (5 if self.reason else 1)
            self._set(self._obstacle())
        return self.reason is not None

    def begin(self, cause: str | None) -> None:
        """After a write that has failed."""
        if not self.reason:
            self._backoff.fail()
            self._set(cause or "it cannot be written")

    def news(self) -> str:
        """What the user is told of it on a live source."""
        if self.reason:
            return f"{self.reason} Tracking goes on, and writing starts again by itself."
        return f"{self.what}: writing has started again."

    def _obstacle(self) -> str | None:
        try:
            free, reserve = room(self._folder)
            if free < reserve * (_RESUMING_RESERVES if self.reason else 1):
                return f"its disk is nearly full, and the last {reserve / 1e6:.3g} MB are left free"
            if self.reason:
                self._folder.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryFile(dir=self._folder, buffering=0) as trial:
                    trial.write(b"?")
        except OSError as error:
            return error.strerror
        return None

    def _set(self, cause: str | None) -> None:
        if (reason := cause and f"{self.what} stopped: {cause}.") != self.reason:
            self.reason = reason
            self.tell(reason)
