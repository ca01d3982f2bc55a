"""What is known of each target and line. It is plain data, so that it can outlive a process."""

import msgspec
from msgspec import Struct, field

from live.bus.messages import Direction, Event, Events
from live.events.calendar import Calendar
from live.imaging.polygons import Point, Points, is_turned_round

Span = tuple[float, float]


class Visit(Struct, array_like=True):
    """One target's stay in one zone."""

    since: float
    lingered: bool = False


class Approach(Struct, array_like=True):
    """How one target stands to one line."""

    place: Point
    """Where it was last seen."""
    side: Direction | None = None
    """The last on which it was clear of the dead band."""
    between_ends: bool = False
    """Whether it last passed through the line itself, rather than beyond an end."""


class Visitor(Struct, array_like=True):
    box: list[float]
    """As last seen."""
    present: bool = False
    """Between its `appear` and its `vanish`."""
    visits: dict[str, Visit] = field(default_factory=dict)
    approaches: dict[str, Approach] = field(default_factory=dict)
    changing: dict[str, float] = field(default_factory=dict)
    """For each zone or line, since when it has been past the dead band with no event yet."""
    rest: list[Span] | None = None
    """Its box when it last moved, across and down."""
    label: str | None = None


class Tally(Struct, array_like=True):
    ends: Points
    totals: dict[Direction, int] = field(default_factory=lambda: {"in": 0, "out": 0})

    def moved(self, ends: Points) -> "Tally":
        """A line that now points the other way has swapped its sides, and so its totals."""
        if not is_turned_round(self.ends, ends):
            return Tally(ends, self.totals)
        return Tally(ends, {"in": self.totals["out"], "out": self.totals["in"]})


class Burst(Struct, array_like=True):
    """The clip that is being written. The times are `pts`."""

    clip: str | None = None
    first: float = 0.0
    last: float = 0.0
    milliseconds: int = 0
    """The Unix time in the latest name."""


class Memory(Struct, array_like=True):
    """Zones and lines go by their ids throughout, so a new name changes nothing."""

    zone_names: dict[str, str] = field(default_factory=dict)
    visitors: dict[int, Visitor] = field(default_factory=dict)
    tallies: dict[str, Tally] = field(default_factory=dict)
    """The first ones may be of deleted lines, in case that is undone."""
    burst: Burst = field(default_factory=Burst)
    epoch: int = 0
    keys_used: int = 0
    calendar: Calendar = field(default_factory=Calendar)
    followed: int | None = None

    @classmethod
    def decode(cls, data: bytes) -> "Memory":
        return msgspec.msgpack.decode(data, type=cls) if data else cls()

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self)

    def leave(self, id: int, zone: str, pts: float) -> Event:
        visitor = self.visitors[id]
        seconds = round(pts - visitor.visits.pop(zone).since, 3)
        return Event("leave", id, visitor.box, self.zone_names[zone], seconds, label=visitor.label)

    def inside(self, zone: str) -> list[int]:
        return sorted(id for id, visitor in self.visitors.items() if zone in visitor.visits)

    def vanish(self, id: int, pts: float) -> list[Event]:
        visitor = self.visitors[id]
        if not visitor.present:
            return []
        visitor.present, visitor.changing = False, {}
        return [
            *(self.leave(id, zone, pts) for zone in list(visitor.visits)),
            Event("vanish", id, visitor.box, label=visitor.label),
        ]

    def closing(self, last: Events) -> Events:
        """What follows a run's `last` message: everyone who is left leaves and vanishes."""
        events = [event for id in self.visitors for event in self.vanish(id, last.pts)]
        zones: dict[str, list[int]] = {name: [] for name in last.zones}
        closing = Events(events=events, zones=zones, lines=last.lines, clip=last.clip).about(last)
        closing.frame += 1
        return closing
