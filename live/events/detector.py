"""Turns each frame's tracks into events."""

from collections.abc import Iterator

from live.bus.internal import internal
from live.bus.messages import Direction, Event, Events, Track, Tracks
from live.events.memory import Approach, Memory, Tally, Visit, Visitor
from live.events.shapes import Line, Zone
from live.imaging.polygons import Point
from live.imaging.regions import Regions

# Lengths are shares of the longer side of a target's box.
_DEAD_BAND = 0.1
_LEAST_BAND_PIXELS = 2.0
# A box that loses its feet for a moment jumps past the band, so a target must stay there, or go further.
_HOLD_SECONDS = 0.12
_SURE_BANDS = 2.5
_FIRST_SIDE_BANDS = 0.5  # a new target may be on its way across already, and its first side is no event


class EventDetector:
    def __init__(self, linger: float, memory: Memory | None = None) -> None:
        self.memory, self._linger = memory or Memory(), linger
        self._fitted: tuple[Regions, list[int]] | None = None
        self._zones: dict[str, Zone] = {}
        self._lines: dict[str, Line] = {}

    def update(self, tracks: Tracks, regions: Regions) -> Events:
        """`regions` are in shares, and may differ from frame to frame."""
        memory, pts = self.memory, tracks.pts
        events = [] if self._fitted == (regions, tracks.size) else self._fit(regions, tracks.size, pts)
        if internal(tracks).epoch != memory.epoch:  # the video has jumped, which is no way across a line
            memory.epoch = internal(tracks).epoch
            for visitor in memory.visitors.values():
                visitor.approaches, visitor.changing = {}, {}
        for id in sorted(memory.visitors.keys() - {track.id for track in tracks.tracks}):
            events += memory.vanish(id, pts)
            del memory.visitors[id]
        for track in tracks.tracks:
            if track.state == "tracking":
                events += self._see(track, _drawn_place(track, tracks), pts)
            elif track.state == "lost" and track.id in memory.visitors:
                events += memory.vanish(track.id, pts)
        message = Events(
            events=events,
            zones={
                name: sorted(id for id, visitor in memory.visitors.items() if name in visitor.visits)
                for name in self._zones
            },
            lines={name: dict(tally.totals) for name, tally in memory.tallies.items()},
        )
        internal(message).targets = sum(visitor.present for visitor in memory.visitors.values())
        return message.about(tracks)

    def _fit(self, regions: Regions, size: list[int], pts: float) -> list[Event]:
        """Whoever is in a removed zone leaves it. A moved line keeps its totals, and adds nobody."""
        memory, self._fitted = self.memory, (regions, size)
        self._zones = {name: Zone(polygon, size) for name, polygon in regions.zone.items()}
        self._lines = {name: Line(ends, size) for name, ends in regions.line.items()}
        unmoved = {name for name, tally in memory.tallies.items() if tally.ends == regions.line.get(name)}
        memory.tallies = {
            name: Tally(ends, memory.tallies[name].totals) if name in memory.tallies else Tally(ends)
            for name, ends in regions.line.items()
        }
        events = []
        for id, visitor in memory.visitors.items():
            visitor.approaches = {name: one for name, one in visitor.approaches.items() if name in unmoved}
            visitor.changing = {}
            events += [
                memory.leave(id, name, pts) for name in list(visitor.visits) if name not in self._zones
            ]
        return events

    def _see(self, track: Track, place: Point, pts: float) -> Iterator[Event]:
        visitor = self.memory.visitors.setdefault(track.id, Visitor(track.box))
        visitor.box = track.box
        if not visitor.present:
            visitor.present = True
            yield Event("appear", track.id, track.box)
        band = max(_DEAD_BAND * max(track.box[2:]), _LEAST_BAND_PIXELS)
        for name in self._lines:
            if direction := self._crossing(visitor, name, place, band, pts):
                self.memory.tallies[name].totals[direction] += 1
                yield Event("cross", track.id, track.box, name, direction=direction)
        for name in self._zones:
            if event := self._zone_event(track.id, name, place, band, pts):
                yield event

    def _crossing(
        self, visitor: Visitor, name: str, place: Point, band: float, pts: float
    ) -> Direction | None:
        line, approach = self._lines[name], visitor.approaches.setdefault(name, Approach(place))
        offset = line.offset(place)
        if (offset > 0) != (line.offset(approach.place) > 0):
            approach.between_ends = line.is_between_ends(approach.place, place)
        approach.place = place
        side: Direction = "in" if offset > 0 else "out"
        needed = min(band, line.widest_band[side])
        if approach.side is None and abs(offset) > _FIRST_SIDE_BANDS * needed:
            approach.side = side
        past = abs(offset) if side != approach.side else 0.0
        if not _has_changed(visitor, name, past, needed, band, pts):
            return None
        approach.side = side
        return side if approach.between_ends else None

    def _zone_event(self, id: int, name: str, place: Point, band: float, pts: float) -> Event | None:
        visitor, zone = self.memory.visitors[id], self._zones[name]
        visit = visitor.visits.get(name)
        past = zone.distance(place) if zone.contains(place) == (visit is None) else 0.0
        if _has_changed(visitor, name, past, band if visit else min(band, zone.widest_band), band, pts):
            if visit:
                return self.memory.leave(id, name, pts)
            visitor.visits[name] = Visit(pts)
            return Event("enter", id, visitor.box, name, 0.0)
        if visit and not visit.lingered and pts - visit.since >= self._linger:
            visit.lingered = True
            return Event("linger", id, visitor.box, name, round(pts - visit.since, 3))
        return None


def _has_changed(visitor: Visitor, name: str, past: float, needed: float, band: float, pts: float) -> bool:
    """Whether a target that is this many pixels `past` a region's edge has changed sides."""
    if past <= needed:
        visitor.changing.pop(name, None)
        return False
    if pts - visitor.changing.setdefault(name, pts) < _HOLD_SECONDS and past < _SURE_BANDS * band:
        return False
    del visitor.changing[name]
    return True


def _drawn_place(track: Track, tracks: Tracks) -> Point:
    """Where it stands, in the unshaken picture on which the regions were drawn."""
    left, top, width, height = track.box
    (a, b, right), (c, d, down) = internal(tracks).sway
    x, y, area = left + width / 2 - right, top + height - down, a * d - b * c
    x, y = (d * x - b * y) / area, (a * y - c * x) / area
    return min(max(x, 0), tracks.size[0]), min(max(y, 0), tracks.size[1])
