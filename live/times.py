"""Times as users type them and as a machine's clocks give them, and the pauses between tries."""

import time
from datetime import datetime

from live.errors import InputError

DAY = 86_400
CLOCK_IS_SET = 1e9
"""A Unix time before this is from a machine that has not yet been told the date."""

_STEADY = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


def steady_seconds() -> float:
    """They go on while the machine sleeps, and do not jump when its clock is set."""
    return time.clock_gettime(_STEADY)


def parse_time(text: str, flag: str) -> float:
    """From ISO 8601, which is local time if it has no offset."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
        if 1900 <= moment.year < 2200:
            return moment.timestamp()
    except ValueError:
        pass
    raise InputError(f"{flag} {text[:40]!r} is not a time such as 2027-01-15 or 2027-01-15T08:30.")


def local_time(seconds: float) -> str:
    """In ISO 8601, with its offset."""
    return datetime.fromtimestamp(seconds).astimezone().isoformat(timespec="seconds")


class Backoff:
    """Pauses that grow for as long as each try fails, or works only briefly."""

    def __init__(self, first: float, longest: float, factor: float = 2, steady: float = 10) -> None:
        """A try that has lasted for `steady` seconds starts them afresh."""
        self._first, self._longest, self._factor, self._steady = first, longest, factor, steady
        self.reset()

    def reset(self) -> None:
        self._pause, self.due = 0.0, -float("inf")
        """When the next try is, on the monotonic clock."""

    def fail(self) -> float:
        """Gives the seconds until the next try."""
        is_again = self._pause and time.monotonic() < self.due + self._steady
        self._pause = min(self._pause * self._factor, self._longest) if is_again else self._first
        self.due = time.monotonic() + self._pause
        return self._pause
