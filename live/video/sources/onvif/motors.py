"""Keeps a camera's motors doing the latest order, from a thread, since a request can take long."""

import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from live.errors import InputError
from live.following.axis import STOP, Move, Sent, Velocity
from live.times import Backoff, steady_seconds
from live.video.sources.onvif.device import Device
from live.video.sources.onvif.ptz import Pair, Ptz
from live.video.sources.source import LoginRefused, SourceDown

_REPEAT_SECONDS = 0.5  # half of the shortest timeout
_LEAST_GAP_SECONDS = 0.1  # between two changes of speed; cameras choke on more
_MOST_SENT = 120
_SAME_POSITION = 0.003
_RECALL_SECONDS, _POLL_SECONDS = 15.0, 0.25
_STOPPING_SECONDS = 1.0


class OnvifMotors:
    """Whatever else happens, its first request is a stop, and so is its last."""

    def __init__(self, connect: Callable[[], Device], home: Pair | None) -> None:
        self._connect, self.home = connect, home
        self.is_ready = False
        self.failure: Exception | None = None
        self._ptz: Ptz | None = None
        self._order: Move | None = None
        self._errands: deque[Callable[[Ptz], None]] = deque()
        self._sent: deque[Sent] = deque([Sent(steady_seconds(), STOP)], _MOST_SENT)
        self._news, self._closed = threading.Condition(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def sent(self) -> list[Sent]:
        return list(self._sent.copy())

    def move(self, move: Move) -> None:
        with self._news:
            self._order = move
            self._news.notify()

    def mark_home(self) -> None:
        def mark(ptz: Ptz) -> None:
            self.home = ptz.position()

        self._add_errand(mark)

    def recall_home(self) -> Future[bool]:
        outcome: Future[bool] = Future()

        def recall(ptz: Ptz) -> None:
            is_back = False
            try:
                is_back = self._recall(ptz)
            finally:
                outcome.set_result(is_back)

        self._add_errand(recall)
        return outcome

    def close(self) -> None:
        self._closed.set()
        self.move(Move(STOP))
        self._thread.join(_STOPPING_SECONDS)
        if self._thread.is_alive():  # it still waits for an answer
            self._try_stopping()

    def _add_errand(self, errand: Callable[[Ptz], None]) -> None:
        with self._news:
            self._errands.append(errand)
            self._news.notify()

    def _run(self) -> None:
        links, logins = Backoff(0.1, 10), Backoff(5, 1800, factor=3, steady=math.inf)
        try:
            while not self._closed.is_set():
                try:
                    self._ptz = Ptz(self._connect())
                    self._serve(self._ptz)
                except (SourceDown, InputError) as error:
                    was_ready, self.is_ready, self.failure = self.is_ready, False, error
                    if was_ready:
                        self._try_stopping()
                        logins.reset()
                    self._closed.wait((logins if isinstance(error, LoginRefused) else links).fail())
        except Exception as error:
            self.failure = error
        finally:
            self._try_stopping()

    def _try_stopping(self) -> None:
        with contextlib.suppress(SourceDown, InputError):
            if self._ptz:
                self._send(self._ptz, STOP)

    def _serve(self, ptz: Ptz) -> None:
        self._send(ptz, STOP)
        self._order, self.is_ready, self.failure = None, True, None  # what has waited is out of date
        wanted, until, requested = STOP, math.inf, steady_seconds()
        while not self._closed.is_set():
            with self._news:
                order, self._order, now = self._order, None, steady_seconds()
                if order:
                    wanted, until = order.velocity, now + order.seconds
                wanted, running = wanted if now < until else STOP, self._sent[-1].velocity
                if wanted == running:
                    due = math.inf if running == STOP else requested + _REPEAT_SECONDS
                else:
                    due = now if STOP in (wanted, running) else requested + _LEAST_GAP_SECONDS
                if now < due and not (self._errands and running == STOP):
                    self._news.wait(None if running == STOP else min(due, until) - now)
                    continue
            if self._errands and running == STOP:
                self._errands.popleft()(ptz)
            else:
                requested = now
                self._send(ptz, wanted)

    def _send(self, ptz: Ptz, velocity: Velocity) -> None:
        if velocity != self._sent[-1].velocity:
            self._sent.append(Sent(steady_seconds(), velocity))
        ptz.stop() if velocity == STOP else ptz.move(velocity)

    def _recall(self, ptz: Ptz) -> bool:
        """Only a position that has changed is known to be real."""
        home, deadline = self.home, time.monotonic() + _RECALL_SECONDS
        if home is None or math.dist(ptz.position() or home, home) < _SAME_POSITION or not ptz.go_to(home):
            return False
        while time.monotonic() < deadline and not self._closed.wait(_POLL_SECONDS):
            if (position := ptz.position()) and math.dist(position, home) < _SAME_POSITION:
                return True
        return False
