"""Reads a source to its end: a camera again whenever it goes away, and a looped file again and again."""

import contextlib
import itertools
import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

from live.bus.messages import Frame
from live.errors import InputError, NotYet
from live.imaging.picture import Planes
from live.times import Backoff
from live.video.sources.clock import Clock
from live.video.sources.source import LoginRefused, Source, SourceDown

_RETRY_SECONDS = 0.5


class Opened(NamedTuple):
    """Its first frame is next."""

    recovered: bool


class Captured(NamedTuple):
    frame: Frame
    planes: Planes
    filmed: float | None
    """By the camera's own calendar, if it says."""


class Down(NamedTuple):
    """It is tried again as soon as the next event is asked for, which should be after the `pause`."""

    cause: str
    is_news: bool
    pause: float


class ReconnectingReader:
    def __init__(self, source: Source, clock: Clock, *, expects_camera: bool, wait: bool, loop: bool) -> None:
        self.source, self._clock = source, clock
        self._expects_camera, self._wait, self._loop = expects_camera, wait, loop
        self._cause, self._skipped = "", 0
        self._logins = Backoff(5, 1800, factor=3, steady=math.inf)  # a lock lasts up to half an hour
        self.on_located: Callable[[], None] = lambda: None
        """Called before each connection, once the camera has said which streams it has."""

    @property
    def is_camera(self) -> bool:
        return self._expects_camera if self.source.live is None else self.source.live

    def events(self) -> Generator[Opened | Captured | Down, None, None]:
        """Raises InputError for what is not worth another try."""
        while True:
            try:
                yield from self._read_once()
                if not self._loop:
                    return
            except (SourceDown, InputError) as error:
                earlier, self._cause = self._cause, self._describe(error)
                self._clock.interrupt()
                pause = self._logins.fail() if isinstance(error, LoginRefused) else _RETRY_SECONDS
                yield Down(self._cause, self._cause != earlier, pause)

    def _read_once(self) -> Iterator[Opened | Captured]:
        resume = 0 if self.is_camera or self._loop else self._clock.frame + 1  # after a restart
        self.source.locate()
        self.on_located()
        tap = self.source.tap
        copying = tap.reading(is_last=not self._loop) if tap else contextlib.nullcontext()
        with contextlib.closing(self.source.frames()) as frames, copying:
            for index, decoded in enumerate(itertools.islice(frames, resume, None)):
                if index == 0:
                    if tap:
                        tap.check(has_worked=self._clock.frame >= 0)
                    self._clock.live, recovered, self._cause = self.is_camera, bool(self._cause), ""
                    self._logins.reset()
                    yield Opened(recovered)
                skipped, self._skipped = self.source.skipped - self._skipped, self.source.skipped
                frame = self._clock.tick(decoded, skipped, copied=tap is not None)
                calendar, stamp = self.source.calendar, decoded.stamp
                yield Captured(
                    frame, decoded.planes, None if calendar is None or stamp is None else calendar + stamp
                )
                if tap:
                    tap.shown(decoded.stamp, frame.pts)

    def _describe(self, error: SourceDown | InputError) -> str:
        location, has_worked = self.source.location, self._clock.frame >= 0
        if isinstance(error, SourceDown):
            if self.is_camera or (self._loop and has_worked):
                return f"{location} {error}."
            raise InputError(f"Cannot open {location} as a video: it {error}.") from None
        # A camera that once worked may refuse logins or lack its path while it boots.
        if self.is_camera and (has_worked or (self._wait and isinstance(error, NotYet))):
            return str(error)
        raise error
