"""Gives each event its key, and picks the messages that leave the camera."""

import math

from live.bus.internal import internal
from live.bus.messages import Event, Events, event_key
from live.events.memory import Memory
from live.imaging.regions import Region, Regions

_QUIET_SECONDS = 1.0 - 1e-4
_UNHEARD_EVENTS = 1000  # more than a killed run can have numbered and not stored


class News:
    def __init__(self, run: str, memory: Memory) -> None:
        self._run, self._memory = run, memory
        self._last = Events(pts=-math.inf)
        self._known: dict[str, tuple[str, int | None]]
        self._known = {name: (id, None) for id, name in memory.zone_names.items()}

    def complete(self, message: Events, regions: Regions, is_news: bool = False) -> None:
        """A message is news if something has happened, and otherwise once a second."""
        last, about = self._last, internal(message)
        is_same = (last.zones, last.lines) == (message.zones, message.lines) and not message.events
        about.is_quiet = is_same and message.pts < last.pts + _QUIET_SECONDS and not is_news
        if about.is_quiet:
            return
        self._last, memory = message, self._memory
        memory.keys_used = self._give_keys(message.events, memory.keys_used)
        about.memory = memory.encode()
        about.owed = Memory.decode(about.memory).closing(message).events
        self._give_keys(about.owed, memory.keys_used + _UNHEARD_EVENTS)
        now = {region.name: (region.id, _heading(region)) for region in regions.listed() if region.name}
        about.regions, self._known = self._known | now, now  # whoever is in a removed zone leaves it now

    def _give_keys(self, events: list[Event], number: int) -> int:
        """From the one after this number. Gives that of the last."""
        for event in events:
            if not event.key:
                event.key = event_key(self._run, number := number + 1)
        return number


def _heading(region: Region) -> int | None:
    (x0, y0), (x1, y1) = region.points[:2]
    return round(math.degrees(math.atan2(y1 - y0, x1 - x0))) if region.kind == "line" else None
