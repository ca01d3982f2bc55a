"""Gives each event its key, and picks the messages that leave the camera."""

import math

from live.bus.internal import internal
from live.bus.messages import Event, Events, event_key
from live.events.memory import Memory
from live.imaging.regions import Regions

_QUIET_SECONDS = 1.0 - 1e-4
_UNHEARD_EVENTS = 1000  # more than a killed run can have numbered and not stored


class News:
    def __init__(self, run: str, memory: Memory) -> None:
        self._run, self._memory = run, memory
        self._last = Events(pts=-math.inf)

    def complete(self, message: Events, regions: Regions, is_news: bool = False) -> None:
        """A message is news if something has happened, and otherwise once a second."""
        last, about = self._last, internal(message)
        is_same = (last.zones, last.lines) == (message.zones, message.lines) and not message.events
        about.was_away = internal(last).is_away
        is_same &= about.is_away == about.was_away
        about.is_quiet = is_same and message.pts < last.pts + _QUIET_SECONDS and not is_news
        if about.is_quiet:
            return
        self._last, memory = message, self._memory
        memory.keys_used = self._give_keys(message.events, memory.keys_used)
        memory.calendar.tell(message)
        about.memory = memory.encode()
        about.owed = Memory.decode(about.memory).closing(message).events
        self._give_keys(about.owed, memory.keys_used + _UNHEARD_EVENTS)
        about.regions = [region for region in regions.listed() if region.name]

    def _give_keys(self, events: list[Event], number: int) -> int:
        """From the one after this number. Gives that of the last."""
        for event in events:
            if not event.key:
                event.key = event_key(self._run, number := number + 1)
        return number
