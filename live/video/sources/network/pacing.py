"""Spreads out video that arrives in bursts, as HLS segments and MP4 fragments do."""

import math

_SHORTEST_PAUSE = 0.25  # seconds; shorter ones are jitter, which is not worth any delay
_LONGEST_STEP = 5.0  # seconds; a longer one is a jump of the stream's clock
_HEADROOM = 1.25
_CATCH_UP = 2.0  # times real time


class Pacer:
    """Gives each packet its turn by its timestamp, but holds none longer than the pauses call for.

    So a steady stream is not delayed, and a backlog left by one hiccup is soon worked off.
    """

    def __init__(self, pause: float = 0.0, lasting: bool = False) -> None:
        """`pause` is the seconds expected between bursts: at first or, if `lasting`, throughout."""
        self._expected, self._lasting = pause, lasting
        self.hold = _HEADROOM * pause
        """The longest that a packet now waits."""
        self._pauses: list[tuple[float, float]] = []  # seconds, and when to forget them
        self._stamp: float | None = None
        self._arrival = self._due = -math.inf
        self._step = 0.0

    def due(self, stamp: float | None, arrival: float) -> float:
        """When to decode a packet, on the clock of `arrival`."""
        if stamp is not None and self._stamp is not None and 0 <= stamp - self._stamp <= _LONGEST_STEP:
            self._step = stamp - self._stamp
        pause = arrival - self._arrival
        if pause == math.inf:
            self._pauses = [(self._expected, math.inf if self._lasting else arrival + 2 * self._expected)]
        elif pause > max(_SHORTEST_PAUSE, 2 * self._step):
            self._pauses.append((pause, arrival + 2 * pause))
        self._pauses = [one for one in self._pauses if one[1] > arrival]
        self.hold = _HEADROOM * max((seconds for seconds, _ in self._pauses), default=0.0)
        in_turn = min(self._due + self._step, arrival + self.hold)
        # Only a backlog that was held here is worked off gently.
        gently = self._due + self._step / _CATCH_UP if self._due > self._arrival else arrival
        self._stamp, self._arrival, self._due = stamp, arrival, max(arrival, in_turn, gently)
        return self._due
