"""How one motor moves the view."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from live.imaging.geometry import Array

Velocity = tuple[float, float]
"""A command to the pan motor and to the tilt motor, each from -1 to 1."""
STOP: Velocity = (0.0, 0.0)
_LONGEST_SECONDS = 5.0


class Sent(NamedTuple):
    time: float
    velocity: Velocity


class Move(NamedTuple):
    velocity: Velocity
    seconds: float = 0.7
    """After which it stops, unless another has come."""


class Axis(Struct, frozen=True):
    motor: int
    """0 for pan and 1 for tilt. A camera on its side has them swapped."""
    sign: int
    """Of the command that moves the view to the right, or down."""
    commands: list[float]
    """Rising from the least that is past the dead band."""
    speeds: list[float]
    """Views a second, for each of them."""
    delay: float
    """Seconds from a command until a frame shows it."""
    inertia: float
    """The time constant of a change of speed."""

    def __post_init__(self) -> None:
        """For a file that has been edited."""
        is_rising = all(a < b for one in (self.commands, self.speeds) for a, b in pairwise([0, *one]))
        is_table = is_rising and len(self.commands) == len(self.speeds) > 0 and self.commands[-1] <= 1
        is_prompt = 0 <= self.delay < _LONGEST_SECONDS and 0 < self.inertia < _LONGEST_SECONDS
        if not (is_table and is_prompt and self.motor in (0, 1) and self.sign in (-1, 1)):
            raise ValueError("No motor is like that")

    def speed_at(self, velocity: Velocity) -> float:
        command = self.sign * velocity[self.motor]
        return command and math.copysign(np.interp(abs(command), self.commands, self.speeds), command)

    def command_for(self, speed: float) -> float:
        """The nearest that the motor can do."""
        if abs(speed) < self.speeds[0] / 2:
            return 0.0
        return round(math.copysign(np.interp(abs(speed), self.speeds, self.commands), self.sign * speed), 3)

    def changes(self, sent: Sequence[Sent]) -> tuple[Array, Array]:
        """When the speed that was asked for changed, and by how much."""
        speeds = [self.speed_at(one.velocity) for one in sent]
        return np.array([one.time for one in sent]), np.diff(speeds, prepend=0.0)


def travel(since: Array, inertia: float) -> Array:
    """How far a motor has gone, so many seconds after it began to speed up to one view a second."""
    since = np.maximum(since, 0)
    return since + inertia * np.expm1(-since / inertia)
