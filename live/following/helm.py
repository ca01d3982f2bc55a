"""Knows where the camera points, and takes it elsewhere. A manoeuvre is resumed at each frame."""

import math
from collections.abc import Generator, Sequence
from concurrent.futures import Future
from typing import NamedTuple, Protocol

import numpy as np

from live.bus.messages import Motion, Tracks
from live.following.axis import STOP, Move, Sent
from live.following.odometer import Odometer, Stride
from live.following.servo import Servo
from live.following.trial import Axes
from live.imaging.geometry import Array
from live.imaging.picture import Picture

NEAR_VIEWS = 0.04
"""As near as steering by late frames comes to a place."""
_SHORTEST_NUDGE_SECONDS = 0.02
_STALLED_SECONDS, _STALLED_VIEWS = 4.0, 0.03

Manoeuvre = Generator[None, None, None]


class Motors(Protocol):
    @property
    def is_ready(self) -> bool: ...

    @property
    def sent(self) -> Sequence[Sent]: ...

    def move(self, move: Move) -> None: ...

    def mark_home(self) -> None: ...

    def recall_home(self) -> Future[bool]:
        """Whether it has gone there by itself, as a camera can that knows its position."""


class Sight(NamedTuple):
    picture: Picture | None
    motion: Motion
    tracks: Tracks
    time: float


class Helm(Odometer):
    def __init__(self, motors: Motors, axes: Axes | None) -> None:
        super().__init__()
        self.motors = motors
        self.stride: Stride | None = None
        self.fit(axes)

    def fit(self, axes: Axes | None) -> None:
        self.servos = [Servo(axis, index) for index, axis in enumerate(axes or ()) if axis]

    @property
    def axes(self) -> Axes | None:
        by_index = {servo.index: servo.axis for servo in self.servos}
        return (by_index.get(0), by_index.get(1)) if by_index else None

    def see(self, sight: Sight, now: float) -> None:
        self.picture, self.now, self.sent, since = sight.picture, now, self.motors.sent, self.time
        self.stride = self.advance(sight.motion, sight.time)
        for servo in self.servos:
            if self.stride:
                servo.learn(self.stride, self.sent)
            elif since > -math.inf:
                self.place = self.place + np.eye(2)[servo.index] * servo.expected(self.sent, since, self.time)

    @property
    def error(self) -> float:
        """How far it is from home, along the motor that is further out."""
        return max((abs(float(self.place[servo.index])) for servo in self.servos), default=0.0)

    def toward(self, course: tuple[Array, Array] | None, slack: float) -> Move:
        """The move that follows something with this place and speed."""
        if course is None:
            for servo in self.servos:
                servo.rest()
            return Move(STOP)
        offset, speed, past = course[0] - self.place, course[1], (self.sent, self.time, self.now)
        return _move(
            {one: one.command(offset[one.index], speed[one.index], slack, *past) for one in self.servos}
        )

    def go_to(self, goal: Array) -> Manoeuvre:
        """As near as it will go. It may meet an end stop, or a blank wall on which no motion shows."""
        nearest, progressed, has_moved = math.inf, self.now, False
        while (move := self.toward((goal, np.zeros(2)), NEAR_VIEWS)).velocity != STOP:
            distance = float(np.abs(goal - self.place).sum())
            if distance < nearest - _STALLED_VIEWS or not self.motors.is_ready:
                nearest, progressed = distance, self.now
            if self.now > progressed + _STALLED_SECONDS:
                break
            self.motors.move(move)
            has_moved = True
            yield
        self.motors.move(self.toward(None, 0))
        yield from self.settle() if has_moved else ()

    def nudge_home(self) -> Manoeuvre:
        """One timed step, since the slowest speed may be too fast to steer by."""
        servo = max(self.servos, key=lambda servo: abs(self.place[servo.index]))
        error = -float(self.place[servo.index])
        speed = math.copysign(max(servo.least_speed, abs(error)), error)
        move, seconds = _move({servo: servo.axis.command_for(speed / servo.gain)}), error / speed
        self.motors.move(Move(move.velocity, max(seconds, _SHORTEST_NUDGE_SECONDS)))
        yield from self.wait(seconds)
        yield from self.settle()

    def settle(self) -> Manoeuvre:
        yield from self.wait(max(servo.settling_seconds for servo in self.servos))

    def wait(self, seconds: float) -> Manoeuvre:
        """And then for a frame that has its picture."""
        until = self.now + seconds
        while self.time < until or not self.picture:
            yield

    def wait_for_motors(self) -> Manoeuvre:
        while not self.motors.is_ready:
            yield


def _move(commands: dict[Servo, float]) -> Move:
    by_motor = {servo.axis.motor: command for servo, command in commands.items()}
    return Move((by_motor.get(0, 0.0), by_motor.get(1, 0.0)))
