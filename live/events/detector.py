"""Turns each frame's tracks into events."""

from collections.abc import Iterator

from msgspec.structs import replace

from live.bus.internal import internal
from live.bus.messages import Direction, Event, Events, Track, Tracks
from live.bus.protocol import Aim
from live.events.memory import Approach, Memory, Span, Tally, Visit, Visitor
from live.events.shapes import Line, Zone
from live.imaging.polygons import Point, Points
from live.imaging.regions import Regions

# Lengths are shares of the longer side of a target's box.
_DEAD_BAND = 0.1
_LEAST_BAND_PIXELS = 2.0
_LEAST_MOVE_PIXELS = 4.0
# A box that loses its feet for a moment jumps past the band, so a target must stay there, or go further.
_HOLD_SECONDS = 0.12
_SURE_BANDS = 2.5
_FIRST_SIDE_BANDS = 0.5  # a new target may be on its way across already, and its first side is no event
_MOST_DELETED_LINES = 8
_AT_HOME = Aim()


class EventDetector:
    def __init__(self, linger: float, memory: Memory | None = None) -> None:
        self.memory, self._linger = memory or Memory(), linger
        self.is_stirring = False
        """Whether, in the last frame, a target moved in a zone."""
        self._fitted: tuple[Regions, list[int]] | None = None
        self._names: dict[str, str] = {}
        self._zones: dict[str, Zone] = {}
        self._lines: dict[str, Line] = {}

    def update(self, tracks: Tracks, regions: Regions, aim: Aim = _AT_HOME) -> Events:
        """`regions` are in shares, and may differ from frame to frame."""
        memory, pts, self.is_stirring = self.memory, tracks.pts, False
        events = [] if self._fitted == (regions, tracks.size) else self._fit(regions, tracks.size, pts)
        if internal(tracks).epoch != memory.epoch or aim.is_away:  # a jump or a turn is no way across a line
            memory.epoch = internal(tracks).epoch
            for visitor in memory.visitors.values():
                visitor.approaches, visitor.changing = {}, {}
        for id, visitor in memory.visitors.items() if aim.is_away else ():
            events += [memory.leave(id, zone, pts) for zone in list(visitor.visits)]
        memory.followed = memory.followed if memory.followed == aim.target else None
        for id in sorted(memory.visitors.keys() - {track.id for track in tracks.tracks}):
            events += memory.vanish(id, pts)
            del memory.visitors[id]
        for track in tracks.tracks:
            if track.state == "tracking":
                for event in self._see(track, _drawn_place(track, tracks), pts, aim):
                    events.append(replace(event, label=track.label))
            elif track.state == "lost" and track.id in memory.visitors:
                events += memory.vanish(track.id, pts)
        message = Events(
            events=events,
            zones={self._names[zone]: memory.inside(zone) for zone in self._zones},
            lines={self._names[line]: dict(memory.tallies[line].totals) for line in self._lines},
        )
        internal(message).is_away = aim.is_away
        self.is_stirring |= memory.followed is not None and _is_turning(tracks)
        present = {id: visitor.label for id, visitor in memory.visitors.items() if visitor.present}
        internal(message).targets = len(present)
        internal(message).labels = {id: label for id, label in present.items() if label}
        return message.about(tracks)

    def _fit(self, regions: Regions, size: list[int], pts: float) -> list[Event]:
        """Whoever is in a removed zone leaves it. A moved line keeps its totals, and adds nobody."""
        memory, self._fitted, listed = self.memory, (regions, size), regions.listed()
        self._names = {region.id: region.name for region in listed}
        self._zones = {one.id: Zone(one.points, size) for one in listed if one.kind == "zone"}
        ends = {one.id: one.points for one in listed if one.kind == "line"}
        self._lines = {line: Line(points, size) for line, points in ends.items()}
        events = []
        for id, visitor in memory.visitors.items():
            visitor.approaches = {
                line: kept
                for line, approach in visitor.approaches.items()
                if (kept := _still_valid(approach, memory.tallies[line].ends, ends.get(line)))
            }
            visitor.changing = {}
            events += [
                memory.leave(id, zone, pts) for zone in list(visitor.visits) if zone not in self._zones
            ]
        memory.zone_names = {zone: self._names[zone] for zone in self._zones}
        deleted = [(line, tally) for line, tally in memory.tallies.items() if line not in ends]
        memory.tallies = dict(deleted[-_MOST_DELETED_LINES:]) | {
            line: memory.tallies.get(line, Tally(points)).moved(points) for line, points in ends.items()
        }
        return events

    def _see(self, track: Track, place: Point, pts: float, aim: Aim) -> Iterator[Event]:
        visitor = self.memory.visitors.setdefault(track.id, Visitor(track.box))
        visitor.box, visitor.label = track.box, track.label
        if not visitor.present:
            visitor.present = True
            yield Event("appear", track.id, track.box)
        if aim.is_away:
            if track.id == aim.target != self.memory.followed:
                self.memory.followed = track.id
                yield Event("follow", track.id, track.box)
            return
        band = max(_DEAD_BAND * max(track.box[2:]), _LEAST_BAND_PIXELS)
        for region in self._lines:
            if direction := self._crossing(visitor, region, place, band, pts):
                self.memory.tallies[region].totals[direction] += 1
                yield Event("cross", track.id, track.box, self._names[region], direction=direction)
        for region in self._zones:
            if event := self._zone_event(track.id, region, place, band, pts):
                yield event
        (x, y), (width, height) = place, track.box[2:]
        spans = [(x - width / 2, x + width / 2), (y - height, y)]
        if visitor.rest is None or any(_has_moved(*pair, band) for pair in zip(visitor.rest, spans)):
            visitor.rest = spans
            self.is_stirring |= bool(visitor.visits)

    def _crossing(
        self, visitor: Visitor, region: str, place: Point, band: float, pts: float
    ) -> Direction | None:
        line, approach = self._lines[region], visitor.approaches.setdefault(region, Approach(place))
        offset = line.offset(place)
        if (offset > 0) != (line.offset(approach.place) > 0):
            approach.between_ends = line.is_between_ends(approach.place, place)
        approach.place = place
        side: Direction = "in" if offset > 0 else "out"
        needed = min(band, line.widest_band[side])
        if approach.side is None and abs(offset) > _FIRST_SIDE_BANDS * needed:
            approach.side = side
        past = abs(offset) if side != approach.side else 0.0
        if not _has_changed(visitor, region, past, needed, band, pts):
            return None
        approach.side = side
        return side if approach.between_ends else None

    def _zone_event(self, id: int, region: str, place: Point, band: float, pts: float) -> Event | None:
        visitor, zone = self.memory.visitors[id], self._zones[region]
        visit = visitor.visits.get(region)
        past = zone.distance(place) if zone.contains(place) == (visit is None) else 0.0
        if _has_changed(visitor, region, past, band if visit else min(band, zone.widest_band), band, pts):
            if visit:
                return self.memory.leave(id, region, pts)
            visitor.visits[region] = Visit(pts)
            return Event("enter", id, visitor.box, self._names[region], 0.0)
        if visit and not visit.lingered and pts - visit.since >= self._linger:
            visit.lingered = True
            return Event("linger", id, visitor.box, self._names[region], round(pts - visit.since, 3))
        return None


def _has_changed(visitor: Visitor, region: str, past: float, needed: float, band: float, pts: float) -> bool:
    """Whether a target that is this many pixels `past` a region's edge has changed sides."""
    if past <= needed:
        visitor.changing.pop(region, None)
        return False
    if pts - visitor.changing.setdefault(region, pts) < _HOLD_SECONDS and past < _SURE_BANDS * band:
        return False
    del visitor.changing[region]
    return True


def _is_turning(tracks: Tracks) -> bool:
    (_, _, right), (_, _, down) = internal(tracks).sway
    return max(abs(right), abs(down)) > _LEAST_MOVE_PIXELS


def _has_moved(before: Span, now: Span, band: float) -> bool:
    """Both edges must have moved. A shadow, or a branch before a parked car, moves only one."""
    return all(abs(edge - was) > max(band, _LEAST_MOVE_PIXELS) for was, edge in zip(before, now))


def _still_valid(approach: Approach, before: Points, now: Points | None) -> Approach | None:
    """After an edit of its line. Turning a line round does not move it."""
    if now == before[::-1]:
        approach.side = approach.side and ("in" if approach.side == "out" else "out")
    return approach if now in (before, before[::-1]) else None


def _drawn_place(track: Track, tracks: Tracks) -> Point:
    """Where it stands, in the unshaken picture on which the regions were drawn."""
    left, top, width, height = track.box
    (a, b, right), (c, d, down) = internal(tracks).sway
    x, y, area = left + width / 2 - right, top + height - down, a * d - b * c
    x, y = (d * x - b * y) / area, (a * y - c * x) / area
    return min(max(x, 0), tracks.size[0]), min(max(y, 0), tracks.size[1])
