"""Tries each motor at rising commands, to and fro, and learns it from the picture's motion."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from live.following.axis import STOP, Axis, Move, Sent, Velocity, travel
from live.following.odometer import Stride
from live.imaging.geometry import Array

# Each command, with the seconds of its pulses. They vary, or one pulse could pass for another that is late.
_PULSES = {0.06: 0.3, 0.12: 0.5, 0.2: 0.38, 0.32: 0.6, 0.55: 0.42, 1.0: 0.52}
_DELAYS_APART = 0.15  # seconds; the most between the two motors'
_DELAYS = np.arange(0.0, 1.52, 0.04)
_INERTIAS = (0.02, 0.06, 0.1, 0.15, 0.22, 0.32)
_FAST_ENOUGH = 0.6  # views a second; at much more the picture's motion cannot be measured
_BREAK_SECONDS = 3.0
_PEAK_STRIDES = 3
_LEAST_SPEED = 0.01
_LEAST_RISE = 1.1  # from one command's speed to the next, or it is no faster
_LEAST_EXPLAINED = 0.6  # of the motion, by the commands
_ALIKE = 0.7  # of the two ways' speeds. If not, the slower has met an end stop

Axes = tuple[Axis | None, Axis | None]
"""Across and down."""


class Trial:
    def __init__(self, now: float) -> None:
        self._pulses = list(product(_PULSES, (1, -1), (0, 1)))  # each motor rests while the other runs
        self._began, self._due, self._velocity = now, now, STOP
        self._strides: list[Stride] = []
        self._is_fast, self._stepped = [False, False], now
        self.is_unbroken = True
        """Whether frames have come throughout."""

    def step(self, stride: Stride | None, now: float) -> Move | None:
        """None once it is over."""
        self.is_unbroken, self._stepped = self.is_unbroken and now < self._stepped + _BREAK_SECONDS, now
        self._strides += [stride] if stride else []
        if now >= self._due and self._pulses:
            command, way, motor = self._pulses.pop(0)
            if way == 1:
                self._is_fast[motor] |= self._peak(motor) > _FAST_ENOUGH
            value = 0.0 if self._is_fast[motor] else way * command
            self._velocity = (0.0, value) if motor else (value, 0.0)
            self._due = now + _PULSES[command]
            self._pulses = [] if all(self._is_fast) else self._pulses
        if now >= self._due + _DELAYS[-1]:
            return None
        return Move(self._velocity, self._due - now) if now < self._due else Move(STOP)

    def learned(self, sent: Sequence[Sent]) -> Axes:
        sent = [one for one in sent if one.time >= self._began]
        pulses = list(dict.fromkeys(one.velocity for one in sent if one.velocity != STOP))
        if not (pulses and self._strides):
            return None, None
        times, ends = np.array([one.time for one in sent]), np.array([one[:2] for one in self._strides])
        changes = np.diff([[one.velocity == pulse for pulse in pulses] for one in sent], axis=0, prepend=0)
        moved = np.array([one.shift for one in self._strides])
        fits = []
        for delay, inertia in product(_DELAYS, _INERTIAS):
            each = np.diff(travel(ends[..., None] - times - delay, inertia), axis=1)[:, 0] @ changes
            speeds = np.linalg.lstsq(each, moved, rcond=1e-3)[0]
            fits.append((((moved - each @ speeds) ** 2).sum(0), speeds, float(delay), inertia))
        common = min(fits, key=lambda fit: fit[0].sum())[2]
        fits = [fit for fit in fits if abs(fit[2] - common) < _DELAYS_APART]
        axes: list[Axis | None] = []
        for index in (0, 1):
            unexplained, speeds, delay, inertia = min(fits, key=lambda fit: fit[0][index])
            is_seen = unexplained[index] < (1 - _LEAST_EXPLAINED) * (moved[:, index] ** 2).sum()
            axes.append(_axis(dict(zip(pulses, speeds[:, index])), delay, inertia) if is_seen else None)
        across, down = axes
        if across and down and across.motor == down.motor:  # it has one, and hangs askew
            return (across, None) if across.speeds[-1] > down.speeds[-1] else (None, down)
        return across, down

    def _peak(self, index: int) -> float:
        strides = self._strides
        spans = (strides[at : at + _PEAK_STRIDES] for at in range(len(strides) - _PEAK_STRIDES))
        speeds = (sum(one.shift[index] for one in span) / (span[-1].until - span[0].since) for span in spans)
        return float(max(map(abs, speeds), default=0.0))


def _axis(speeds: dict[Velocity, Array], delay: float, inertia: float) -> Axis | None:
    pulls = [sum(float(speed) * np.sign(pulse[motor]) for pulse, speed in speeds.items()) for motor in (0, 1)]
    motor = int(abs(pulls[1]) > abs(pulls[0]))
    sign, table = 1 if pulls[motor] > 0 else -1, [(0.0, _LEAST_SPEED)]
    for command in _PULSES:
        both = (
            speed * sign * np.sign(pulse[motor])
            for pulse, speed in speeds.items()
            if abs(pulse[motor]) == command
        )
        if ways := sorted(map(float, both)):
            speed = (ways[0] + ways[-1]) / 2 if ways[0] > _ALIKE * ways[-1] else ways[-1]
            table += [(command, round(speed, 4))] if speed > _LEAST_RISE * table[-1][1] else []
    commands, found = map(list, zip(*table))
    return Axis(motor, sign, commands[1:], found[1:], round(delay, 2), inertia) if table[1:] else None
