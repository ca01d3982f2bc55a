"""Decides, frame by frame, whether the camera is to be tried, to follow, to go home or to stay."""

import math
from collections.abc import Generator, Sequence
from concurrent.futures import Future
from typing import NamedTuple, Protocol

import numpy as np
from msgspec import Struct

from live.bus.messages import Motion, Tracks
from live.following.axis import STOP, Move, Sent
from live.following.home import HomeView
from live.following.odometer import Odometer, Stride
from live.following.quarry import Quarry
from live.following.servo import Servo
from live.following.trial import Axes, Trial
from live.imaging.geometry import Array
from live.imaging.picture import Picture

HOME_SECONDS = 10.0  # with no target
_FIRST_SECONDS = 1.0  # in which a new stream settles
_RETRIAL_SECONDS = 600.0
_CHECK_SECONDS = 20.0  # between two looks at whether it is still at home
# In views: how far from the middle a still target may be, and how far from home the camera.
_TARGET_SLACK = 0.1
_HOME_AIM, _HOME_SLACK = 0.01, 0.04
_MOST_NUDGES, _SHORTEST_NUDGE_SECONDS = 6, 0.02
_STALLED_SECONDS, _STALLED_VIEWS = 4.0, 0.03
_SEARCH = ((0.0, 0.0), (0.7, 0.0), (-0.7, 0.0), (0.0, 0.6), (0.0, -0.6), (0.0, 0.0))

UNSEEN = "The picture showed no movement when the motors were tried. They are tried again every ten minutes."
LOST = "The camera cannot find its home view, so zones and lines count nothing. A new run takes another."

Task = Generator[None, None, None]
"""It is resumed at each frame."""


class Motors(Protocol):
    @property
    def is_ready(self) -> bool: ...

    @property
    def sent(self) -> Sequence[Sent]: ...

    def move(self, move: Move) -> None: ...

    def mark_home(self) -> None: ...

    def recall_home(self) -> Future[bool]:
        """Whether it has gone there by itself, as a camera can that knows its position."""


class Bearings(Struct):
    """What a restart goes on from."""

    across_and_down: Axes | None = None
    away_at: tuple[float, float] | None = None
    home_view: HomeView | None = None
    home_position: tuple[float, float] | None = None
    """In the camera's own terms."""


class Sight(NamedTuple):
    picture: Picture | None
    motion: Motion
    tracks: Tracks
    time: float


class Pilot:
    def __init__(self, motors: Motors, bearings: Bearings, is_new_run: bool = True) -> None:
        self._motors, self.bearings = motors, bearings
        self._odometer, self._quarry = Odometer(), Quarry()
        self._odometer.place = np.array(bearings.away_at or (0.0, 0.0))
        self._spare_home = self._odometer.place if is_new_run and bearings.away_at else None
        self._servos = _servos(bearings.across_and_down)
        self.is_away, self.is_trying = bearings.away_at is not None, False
        self.fault: str | None = None
        self._stride: Stride | None = None
        self._followed: int | None = None
        self._task = self._fly()

    @property
    def target(self) -> int | None:
        """The one that the camera is away for, even if it is lost for now."""
        return self._followed if self.is_away else None

    def step(self, sight: Sight, now: float) -> None:
        self._picture, self._now, self._sent = sight.picture, now, self._motors.sent
        odometer, since = self._odometer, self._odometer.time
        self._stride = odometer.advance(sight.motion, sight.time)
        for servo in self._servos:
            if self._stride:
                servo.learn(self._stride, self._sent)
            elif since > -math.inf:
                odometer.place = odometer.place + np.eye(2)[servo.index] * servo.expected(
                    self._sent, since, sight.time
                )
        self._quarry.see(sight.tracks, odometer.place, sight.time)
        next(self._task)
        x, y = odometer.place.round(3).tolist()
        self.bearings.away_at = (x, y) if self.is_away else None

    def _fly(self) -> Task:
        yield from self._wait(_FIRST_SECONDS)
        if self.is_away and self._servos:
            yield from self._go_home()
        while True:
            if not self.is_away:
                yield from self._stay_home()
            if self._servos:
                yield from self._follow()
            else:
                yield from self._try_motors()
            yield from self._go_home()

    def _stay_home(self) -> Task:
        """Until it has to move, or has been moved by other means."""
        checked, trial_at = -math.inf, self._now + _RETRIAL_SECONDS * (self.fault == UNSEEN)
        self._motors.mark_home()
        while True:
            is_due = self._wants_to_move() if self._servos else self._now >= trial_at
            is_due &= self._motors.is_ready
            is_moved = self._servos and not self._is_within(_HOME_SLACK)
            if (is_due or is_moved or self._now > checked + _CHECK_SECONDS) and self._picture:
                checked = self._now
                if not self._locate() and self._is_within(_HOME_SLACK):  # the light has changed
                    self.bearings.home_view = HomeView.of(self._picture, self._odometer.place)
            if is_due or (self._servos and not self._is_within(_HOME_SLACK)):
                self.is_away = True
                return
            yield

    def _try_motors(self) -> Task:
        while not self._motors.is_ready:
            yield
        trial, self.is_trying, sent = Trial(self._now), True, set[Sent]()
        while move := trial.step(self._stride, self._now):
            self._motors.move(move)
            yield
            sent.update(self._sent)
        axes = trial.learned(sorted(sent))
        self._servos, self.is_trying = _servos(axes), False
        self.bearings.across_and_down, self.fault = (axes, None) if self._servos else (None, UNSEEN)

    def _follow(self) -> Task:
        left = self._odometer.time
        while self._odometer.time < max(self._quarry.seen, left) + HOME_SECONDS:
            self._followed = self._quarry.id or self._followed
            self._motors.move(self._steered(self._quarry.course(self._odometer.time), _TARGET_SLACK))
            yield
        self._followed = None

    def _go_home(self) -> Task:
        """It is left for any target that turns up."""
        if not self._servos:  # the trial went as far one way as the other
            self._odometer.place, self.is_away = np.zeros(2), False
            return
        for _ in self._find_home():
            if self._quarry.id is not None and self._is_interruptible:
                return
            yield

    def _find_home(self) -> Task:
        self._is_interruptible = False
        while not self._motors.is_ready:
            yield
        recall = self._motors.recall_home()
        while not recall.done():
            yield
        self._is_interruptible = True
        if is_found := recall.result():
            yield from self._settle()
            self._odometer.place = np.zeros(2)
        for goal in _SEARCH:
            yield from self._go_to(np.array(goal))
            if is_found := self._locate() or is_found or not self.bearings.home_view:
                break
        if not is_found and self._spare_home is not None:  # it has been aimed anew between the runs
            yield from self._go_to(self._spare_home)
            self._odometer.place, self.bearings.home_view, is_found = np.zeros(2), None, True
        self._spare_home = None
        yield from self._close_in() if is_found else ()
        while not ((is_found or self._locate()) and self._is_within(_HOME_SLACK)):
            self.fault, is_found = LOST, False
            yield from self._wait(_CHECK_SECONDS)
            yield from self._close_in() if self._locate() else ()
        self.is_away, self.fault = False, None

    def _close_in(self) -> Task:
        """The slowest speed may be too fast to steer by, so the last of the way is gone in timed steps."""
        yield from self._go_to(np.zeros(2))
        for _ in range(_MOST_NUDGES):
            self._locate()
            servo = max(self._servos, key=lambda servo: abs(self._odometer.place[servo.index]))
            if abs(error := -float(self._odometer.place[servo.index])) < _HOME_AIM:
                return
            speed = math.copysign(max(servo.least_speed, abs(error)), error)
            seconds = max(error / speed, _SHORTEST_NUDGE_SECONDS)
            self._motors.move(
                _move({servo: servo.axis.command_for(speed / servo.gain)})._replace(seconds=seconds)
            )
            yield from self._wait(seconds)
            yield from self._settle()
        self._locate()

    def _go_to(self, goal: Array) -> Task:
        """As near as it will go. It may meet an end stop, or a blank wall on which no motion shows."""
        nearest, progressed, has_moved = math.inf, self._now, False
        while (move := self._steered((goal, np.zeros(2)), _HOME_SLACK)).velocity != STOP:
            if (distance := float(np.abs(goal - self._odometer.place).sum())) < nearest - _STALLED_VIEWS:
                nearest, progressed = distance, self._now
            if self._now > progressed + _STALLED_SECONDS:
                break
            self._motors.move(move)
            has_moved = True
            yield
        self._motors.move(self._steered(None, 0))
        yield from self._settle() if has_moved else ()

    def _settle(self) -> Task:
        yield from self._wait(max(servo.settling_seconds for servo in self._servos))

    def _wait(self, seconds: float) -> Task:
        until = self._now + seconds
        while self._odometer.time < until or not self._picture:
            yield

    def _wants_to_move(self) -> bool:
        return self._steered(self._quarry.course(self._odometer.time), _TARGET_SLACK).velocity != STOP

    def _steered(self, course: tuple[Array, Array] | None, slack: float) -> Move:
        if course is None:
            for servo in self._servos:
                servo.rest()
            return Move(STOP)
        offset, speed, when = course[0] - self._odometer.place, course[1], (self._odometer.time, self._now)
        return _move(
            {
                one: one.command(offset[one.index], speed[one.index], slack, self._sent, *when)
                for one in self._servos
            }
        )

    def _is_within(self, views: float) -> bool:
        return bool(np.abs(self._odometer.place).max() < views)

    def _locate(self) -> bool:
        """Puts the odometer right, if the picture shows some of the home view."""
        home = self.bearings.home_view
        place = home.locate(self._picture) if home and self._picture else None
        if place is not None:
            self._quarry.shift(place - self._odometer.place)
            self._odometer.place = place
        return place is not None


def _servos(axes: Axes | None) -> list[Servo]:
    return [Servo(axis, index) for index, axis in enumerate(axes or ()) if axis]


def _move(commands: dict[Servo, float]) -> Move:
    by_motor = {servo.axis.motor: command for servo, command in commands.items()}
    return Move((by_motor.get(0, 0.0), by_motor.get(1, 0.0)))
