"""Drives one axis toward a goal that it sees late, by counting the moves that no frame has shown yet.

That is Smith's predictor. What is steered is the place at which the view would come to rest if it were
stopped now, and a command changes that at once.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from live.following.axis import Axis, Sent, travel
from live.following.odometer import Stride

_CLOSING_SECONDS = 0.25  # the time constant with which an error shrinks
# It trails a target by this share of the way that it goes unseen, so as not to lose one that turns round.
_TRAIL_SHARE, _MOST_TRAIL_VIEWS = 0.7, 0.15
_CENTRING_SECONDS = 0.5
_SAME_SPEED_SHARE = 0.1  # a smaller change is not worth a request
_REFIT_SECONDS, _REFIT_STRIDES = 0.5, 90
_DELAY_STEPS = np.arange(-0.4, 0.41, 0.02)
_LEAST_VARIED = 0.04  # views a second; the spread of speeds that is needed to tell a delay
_LEAST_EXPLAINED = 0.8
_REFIT_RATE = 0.5
_GAINS = (0.5, 8.0)


class Servo:
    """It goes on learning the delay, the gain and the sign, since networks, zoom and mountings change."""

    def __init__(self, axis: Axis, index: int) -> None:
        self.axis, self.index = axis, index
        self.delay, self.gain, self._speed = axis.delay, 1.0, 0.0
        self._strides: deque[Stride] = deque(maxlen=_REFIT_STRIDES)
        self._refitted = self._ran = -np.inf

    @property
    def least_speed(self) -> float:
        return self.gain * self.axis.speeds[0]

    @property
    def settling_seconds(self) -> float:
        return self.delay + 3 * self.axis.inertia

    def expected(self, sent: Sequence[Sent], since: float, until: float) -> float:
        """How far the view should have moved between two frames."""
        times, changes = self.axis.changes(sent)
        before, after = (travel(one - times - self.delay, self.axis.inertia) for one in (since, until))
        return self.gain * float((after - before) @ changes)

    def command(
        self, offset: float, speed: float, slack: float, sent: Sequence[Sent], seen: float, now: float
    ) -> float:
        """The frame of the time `seen` had the goal at this `offset`. At rest, it may be `slack` away."""
        times, changes = self.axis.changes(sent)
        unseen = self.gain * float(
            (now - times - travel(seen - times - self.delay, self.axis.inertia)) @ changes
        )
        ahead = speed * (now - seen + self.delay + self.axis.inertia)
        trail = min(max(_TRAIL_SHARE * ahead, -_MOST_TRAIL_VIEWS), _MOST_TRAIL_VIEWS)
        error = offset + ahead - trail - unseen
        wanted = speed + error / _CLOSING_SECONDS
        if self._speed:
            self._ran, slack = now, 0 if speed else slack / 4
        elif now < self._ran + self.settling_seconds + _CENTRING_SECONDS:
            slack /= 2  # or it could come to rest where any noise sets it off again
        wanted = 0.0 if abs(error) < slack else wanted
        if abs(wanted - self._speed) > _SAME_SPEED_SHARE * abs(self._speed):
            self._speed = wanted if abs(wanted) >= self.least_speed / 2 else 0.0
        return self.axis.command_for(self._speed / self.gain)

    def rest(self) -> None:
        self._speed = 0.0

    def learn(self, stride: Stride, sent: Sequence[Sent]) -> None:
        self._strides.append(stride)
        if stride.until < self._refitted + _REFIT_SECONDS or not sent:
            return
        self._refitted, (times, changes) = stride.until, self.axis.changes(sent)
        ends = np.array([one[:2] for one in self._strides])
        seconds, delays = np.diff(ends)[:, 0], np.maximum(self.delay + _DELAY_STEPS, 0)
        moved = np.array([one.shift[self.index] for one in self._strides]) / seconds
        if moved.std() < _LEAST_VARIED:
            return
        gone = travel(ends[..., None] - times - delays[:, None, None, None], self.axis.inertia) @ changes
        expected = np.diff(gone)[..., 0] / seconds
        gains = expected @ moved / np.maximum((expected**2).sum(1), 1e-9)
        unexplained = ((moved - gains[:, None] * expected) ** 2).mean(1)
        if unexplained[best := unexplained.argmin()] < (1 - _LEAST_EXPLAINED) * moved.var():
            if gains[best] < -_GAINS[0]:  # it has been remounted
                self.axis = replace(self.axis, sign=-self.axis.sign)
                return
            self.delay += _REFIT_RATE * (float(delays[best]) - self.delay)
            self.gain += _REFIT_RATE * (float(np.clip(gains[best], *_GAINS)) - self.gain)
