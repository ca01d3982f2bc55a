"""Gives each crossing its target's speed."""

from live.bus.messages import Events, Measures

_STANDING_SECONDS = 1.5  # for which a speed is used, since a foot may be hidden just at the line


class RecentSpeeds:
    def __init__(self) -> None:
        self._known: dict[int, tuple[float, float]] = {}  # by id, the speed and the pts at which it came

    def complete(self, message: Events, measures: Measures | None) -> None:
        now, places = message.pts, measures.ground if measures else []
        self._known = {id: one for id, one in self._known.items() if one[1] > now - _STANDING_SECONDS}
        self._known |= {one.id: (one.speed, now) for one in places if one.speed is not None}
        for event in message.events:
            if event.kind == "cross" and event.id in self._known:
                event.speed = self._known[event.id][0]
