"""Picks, from one camera's events, the one of each visit that is worth a message."""

import math

from msgspec import Struct, field
from msgspec.structs import replace

from live.bus.messages import StoredEvent, split_key
from live.history.entries import Entry
from live.runtime.settings.notifications import Choice

_ARRIVALS = ("appear", "enter", "cross", "follow")
# Whoever turns up so soon, and so near to where a visitor was last seen, is taken for that visitor.
_RETURN_SECONDS = 5.0
_RETURN_SIZES = 1.5
_MOST_PRESENT = 1000  # one whose end the history has lost would stay for good


class _Visitor(Struct, array_like=True):
    arrival: Entry | None = None
    """Its first event at a place that was asked for."""
    is_told: bool = False


class Visitors(Struct):
    present: dict[str, _Visitor] = field(default_factory=dict)
    gone: list[StoredEvent] = field(default_factory=list)
    """The last events of those that were told of, and have just vanished."""

    def news(self, entry: Entry, choice: Choice) -> Entry | None:
        """Takes every event, in order."""
        event = entry.event
        target = f"{split_key(event.key)[0]} {event.id}"
        self.gone = [one for one in self.gone if _is_just_before(one, event)]
        if target not in self.present:
            self.present[target] = _Visitor(is_told=event.kind == "appear" and self._is_back(event))
        visitor = self.present[target]
        if entry.is_notable and event.kind in _ARRIVALS and choice.takes_region(event.name):
            visitor.arrival = visitor.arrival or entry
        # A detector may change its mind about what a thing is.
        news = visitor.arrival if not visitor.is_told and choice.takes_label(event.label) else None
        visitor.is_told |= news is not None
        if event.kind == "vanish":
            self.gone += [event] * self.present.pop(target).is_told
        elif len(self.present) > _MOST_PRESENT:
            del self.present[next(iter(self.present))]
        return news and replace(news, event=replace(news.event, label=event.label))

    def _is_back(self, event: StoredEvent) -> bool:
        for last in self.gone:
            reach = _RETURN_SIZES * max(*last.box[2:], *event.box[2:])
            if last.label == event.label and math.dist(_middle(last), _middle(event)) < reach:
                self.gone.remove(last)
                return True
        return False


def _is_just_before(last: StoredEvent, event: StoredEvent) -> bool:
    return split_key(last.key)[0] == split_key(event.key)[0] and event.pts <= last.pts + _RETURN_SECONDS


def _middle(event: StoredEvent) -> tuple[float, float]:
    x, y, width, height = event.box
    return x + width / 2, y + height / 2
