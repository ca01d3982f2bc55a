"""Decides when a history's oldest rows go: by `--keep-days`, or so that it does not fill the disk."""

import contextlib
import math
import time
from collections.abc import Callable, Sequence

from live.files.room import room
from live.history.camera_history import CameraHistory
from live.history.database import FAULTS, Database
from live.times import CLOCK_IS_SET, DAY, local_time

_LOOK_SECONDS = 60.0
_ALWAYS_KEPT = 30 * DAY


class Retention:
    def __init__(
        self,
        database: Database,
        cameras: Sequence[tuple[CameraHistory, float | None]],
        notify: Callable[[str], None],
    ) -> None:
        """Each camera comes with the seconds for which it is kept, if that is limited."""
        self._database, self._cameras, self._notify = database, cameras, notify
        self._due, self._most_bytes = 0.0, math.inf
        self._work: list[tuple[CameraHistory, float]] = []

    def step(self) -> bool:
        """Does a little, and says whether there is more to do now."""
        if not self._work and time.monotonic() >= self._due:
            kept = [seconds / 4 for _, seconds in self._cameras if seconds]
            self._due, now = time.monotonic() + min([_LOOK_SECONDS, *kept]), time.time()
            self._work = [(camera, now - seconds) for camera, seconds in self._cameras if seconds]
            with contextlib.suppress(*FAULTS):
                if cutoff := self._cutoff_for_room(now):
                    self._notify(
                        f"The disk is full, so the history from before {local_time(cutoff)} makes way."
                    )
                    self._work += [(camera, cutoff) for camera, _ in self._cameras]
        if self._work and not self._work[-1][0].forget_before(self._work[-1][1]):
            self._work.pop()
        return bool(self._work)

    def _cutoff_for_room(self, now: float) -> float | None:
        """In the last of the reserve it stops growing. It does not shrink, as that would only feed others."""
        (free, reserve), size = room(self._database.file), self._database.file.stat().st_size
        self._most_bytes = min(self._most_bytes, max(size, reserve)) if free < reserve / 2 else math.inf
        if size <= self._most_bytes:
            return None
        with self._database.transaction() as connection:
            [(oldest,)] = connection.execute(f"SELECT min(began) FROM watched WHERE began > {CLOCK_IS_SET}")
        return oldest + DAY if oldest and oldest + DAY < now - _ALWAYS_KEPT else None
