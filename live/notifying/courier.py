"""Carries a run's visits and faults to one address."""

import contextlib
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from live.bus.messages import StoredEvent
from live.errors import InputError, RunError
from live.history.entries import Origin
from live.history.lookup import portrait_of
from live.history.reading import cameras_in, reading
from live.history.visits import visit_with
from live.imaging.regions import digest
from live.notifying.service import Note, Service
from live.notifying.untold import Untold
from live.notifying.visitors import Visitors
from live.notifying.wording import describe
from live.runtime.node.history_reader import HistoryReader
from live.runtime.node.loop import NodeLoop
from live.runtime.settings.notifications import Choice
from live.times import Backoff

_MOST_ALERTS = 20


class Courier:
    """Serves one address, from a place of its own in the history. So one that is down holds up no other."""

    def __init__(self, loop: NodeLoop, url: str, service: Service) -> None:
        self._loop, self._service, self._name = loop, service, f"notify {digest(url)}"
        self.readers = {camera: HistoryReader(loop, camera, name=self._name) for camera in loop.job.origins}
        self._visitors = {
            camera: loop.checkpoint.get(f"{self._name} {camera}", Visitors, Visitors())
            for camera in self.readers
        }
        self._untold = {camera: Untold() for camera in self.readers}
        self._alerts: list[tuple[str, str]] = loop.checkpoint.get(self._name, list[tuple[str, str]], [])
        self._sending: tuple[Future[str | None], Callable[[], None]] | None = None
        self._backoff, self._is_hurried = Backoff(2, 30, steady=60), False
        self._partly: str | None = None
        self.failure: str | None = None

    @property
    def is_done(self) -> bool:
        """With all that it can do before the run ends."""
        has_news = self._alerts or any(self._untold.values())
        return not self._sending and self._has_read_all and (not has_news or self._backoff.due > 0)

    @property
    def _has_read_all(self) -> bool:
        return all(reader.is_at_end for reader in self.readers.values())

    def add_alert(self, alert: tuple[str, str]) -> None:
        self._alerts = [*self._alerts, alert][:_MOST_ALERTS]
        self._loop.checkpoint.put(self._name, self._alerts)

    def hurry(self) -> None:
        """The run is ending, so all that waits gets one try."""
        self._is_hurried = True
        self._backoff.reset()
        for reader in self.readers.values():
            reader.hear()

    def turn(self, choice: Choice) -> None:
        if self._sending and self._sending[0].done():
            self._hear_outcome(*self._sending)
        if not self._sending:
            for camera in self.readers:
                self._read(camera, choice)
            if time.monotonic() >= self._backoff.due and not (self._is_hurried and self._backoff.due > 0):
                self._send_next()

    def say_what_is_left(self) -> None:
        for camera in (camera for camera, untold in self._untold.items() if untold):
            outlook = " The next run sends them." if self._loop.job.origins[camera].is_kept else ""
            self._loop.notify(f"{camera}: Some visits have not reached {self._service.shown}.{outlook}")

    def _read(self, camera: str, choice: Choice) -> None:
        reader, untold = self.readers[camera], self._untold[camera]
        while reader.entries:
            if visit := self._visitors[camera].news(reader.take(), choice):
                untold.add(visit, time.monotonic())
        if not untold and reader.done_with_taken():
            self._loop.checkpoint.put(f"{self._name} {camera}", self._visitors[camera])
        reader.read_on()

    def _send_next(self) -> None:
        now = time.monotonic()
        due = {
            name: one for name, one in self._untold.items() if one and (self._is_hurried or one.due <= now)
        }
        # All that is owed goes in one summary, so the history is first read up to the present.
        if due and all(self.readers[camera].is_at_end for camera in due):
            visits = sorted(
                (visit for one in due.values() for visit in one.latest), key=lambda visit: -visit.at
            )
            note = Note(*describe(due, self._loop.job.launch.view_url))
            self._start(note, [visit.event for visit in visits], partial(_mark_told, list(due.values())))
        elif self._alerts:
            self._start(Note(*self._alerts[0]), [], self._drop_alert)

    def _start(self, note: Note, pictured: list[StoredEvent], then: Callable[[], None]) -> None:
        """In a thread that the run's end need not wait for."""
        outcome: Future[str | None] = Future()

        def send() -> None:
            try:
                pictures = (_portrait(self._loop.job.origins[event.camera], event) for event in pictured)
                outcome.set_result(
                    self._service.send(note._replace(picture=next(filter(None, pictures), None)))
                )
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=send, daemon=True).start()
        self._sending = outcome, then

    def _hear_outcome(self, outcome: Future[str | None], then: Callable[[], None]) -> None:
        self._sending = None
        try:
            partly = outcome.result()
        except RunError as error:
            self.failure = str(error)
            self._backoff.fail()
        else:
            if partly and partly != self._partly:
                self._loop.notify(partly)
            self.failure, self._partly = None, partly
            self._backoff.reset()
            self._loop.heartbeat.count(0)
            then()

    def _drop_alert(self) -> None:
        del self._alerts[0]
        self._loop.checkpoint.put(self._name, self._alerts)


def _mark_told(cameras: list[Untold]) -> None:
    for untold in cameras:
        untold.told(time.monotonic())


def _portrait(origin: Origin, event: StoredEvent) -> bytes | None:
    with contextlib.suppress(InputError), reading(Path(origin.file)) as database:
        cameras = [one for one in cameras_in(database) if one.identity == origin.camera] if database else []
        if database and cameras and (visit := visit_with(database, cameras[0], event.key)):
            return portrait_of(database, cameras[0], visit.key)
    return None
