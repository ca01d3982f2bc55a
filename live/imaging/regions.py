"""A camera's zones, lines and ignored areas, and the checks that they pass wherever they come from."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import Literal, TypeVar

import msgspec
from msgspec import Struct, field
from msgspec.structs import replace

from live import limits
from live.errors import InputError
from live.imaging.polygons import Points, check_line, check_polygon, in_shares, is_in_pixels, thinned

IGNORED_AREA, PRIVACY_MASK = "ignored area", "privacy mask"

_LONGEST_NAME = 48
_RESERVED = "/#"  # in MQTT's topics

T = TypeVar("T")


class Region(Struct, frozen=True):
    id: str
    """It stays the same when the region is renamed or moved."""
    kind: Literal["zone", "line", "ignore"]
    name: str
    """Empty for an ignored area."""
    points: Points

    @property
    def key(self) -> str:
        """What a file or a flag knows it by. No name can hold a slash."""
        return f"/{digest(self.points)}" if self.kind == "ignore" else self.name

    @property
    def title(self) -> str:
        return IGNORED_AREA if self.kind == "ignore" else f"{self.kind} {self.name!r}"

    def in_shares(self, size: Sequence[int]) -> "Region":
        return replace(self, points=_fitted(self.points, size, self.title + " at" * bool(self.name)))


class Regions(Struct, frozen=True):
    zone: dict[str, Points] = field(default_factory=dict)
    line: dict[str, Points] = field(default_factory=dict)
    ignore: list[Points] = field(default_factory=list)
    ids: dict[str, str] = field(default_factory=dict)
    """By key, for the regions whose id is not their key."""

    @classmethod
    def of(cls, regions: Sequence[Region]) -> "Regions":
        areas = {region.key: region for region in regions if region.kind == "ignore"}
        named = by_name((region.name, region) for region in regions if region.kind != "ignore")
        zone, line = (
            {name: region.points for name, region in named.items() if region.kind == kind}
            for kind in ("zone", "line")
        )
        ids = {key: region.id for key, region in (named | areas).items() if region.id != key}
        return cls(zone, line, [area.points for area in areas.values()], ids)

    def listed(self) -> list[Region]:
        found: dict[str, Region] = {}
        for region in (
            *(Region("", "zone", name, points) for name, points in self.zone.items()),
            *(Region("", "line", name, points) for name, points in self.line.items()),
            *(Region("", "ignore", "", points) for points in self.ignore),
        ):
            id = self.ids.get(region.key, region.key)
            while id in found:  # a file that was edited by hand can repeat one
                id += "+"
            found[id] = replace(region, id=id)
        return list(found.values())

    @property
    def names(self) -> list[str]:
        return [*self.zone, *self.line]

    @property
    def has_pixels(self) -> bool:
        return any(map(is_in_pixels, [*self.zone.values(), *self.line.values(), *self.ignore]))

    def check(self) -> None:
        check_areas(self.ignore, IGNORED_AREA)
        for kind, shapes, check in (("zone", self.zone, check_polygon), ("line", self.line, check_line)):
            _check_count(len(shapes), kind)
            for name, points in shapes.items():
                _check_name(name, kind)
                check(points, f"{kind} {name!r} at")
        by_name((name, None) for name in self.names)

    def in_shares(self, size: Sequence[int]) -> "Regions":
        """`size` is that of the run's first frame."""
        return Regions.of([region.in_shares(size) for region in self.listed()])


class RegionEdit(Struct, frozen=True):
    """One region as a page last saw it, and as it should be. Swapped round, they undo the edit."""

    before: Region | None
    after: Region | None

    def applied_to(self, regions: Regions) -> Regions:
        """What others have changed meanwhile is kept, and a repeat of the edit changes nothing."""
        by_id = {region.id: region for region in regions.listed()}
        match self.before, self.after:
            case Region() as before, None:
                by_id.pop(before.id, None)
            case None, Region() as after:
                by_id.setdefault(after.id, after)
            case Region() as before, Region() as after:
                if not (now := by_id.get(before.id)):
                    raise InputError(f"The {before.title} has been deleted meanwhile.")
                name, points = (_merged(part, before, after, now) for part in ("name", "points"))
                by_id[now.id] = replace(now, name=name, points=points)
        return Regions.of(list(by_id.values()))


def digest(value: object) -> str:
    return hashlib.sha256(msgspec.json.encode(value)).hexdigest()[:12]


def _merged(part: str, before: Region, after: Region, now: Region) -> object:
    was, wanted, present = (getattr(region, part) for region in (before, after, now))
    if wanted != was and present not in (was, wanted):
        raise InputError(f"The {now.title} has been changed meanwhile. Look at it again, and then edit it.")
    return present if wanted == was else wanted


def check_areas(polygons: Sequence[Points], kind: str) -> None:
    """Of a kind that has no names."""
    _check_count(len(polygons), kind)
    for polygon in polygons:
        check_polygon(polygon, kind)


def by_name(pairs: Iterable[tuple[str, T]]) -> dict[str, T]:
    """As `dict`, which would silently keep only the last of a name."""
    found: dict[str, T] = {}
    for name, value in pairs:
        if name in found:
            raise InputError(f"The name {str(name)[:60]!r} is given twice. Each zone and line needs its own.")
        found[name] = value
    return found


def _fitted(points: Points, size: Sequence[int], name: str) -> Points:
    """In shares, which are what is saved, and so must pass the checks again. Cutting can add points."""
    if not is_in_pixels(points):
        return points
    shares = thinned(in_shares(points, size, name))
    try:
        (check_line if len(points) == 2 else check_polygon)(shares, name)
    except InputError as error:
        raise InputError(f"{error} That is its part in the {size[0]}x{size[1]} frame, in shares.") from None
    return shares


def _check_count(count: int, kind: str) -> None:
    if count > limits.MAX_REGIONS:
        raise InputError(f"{count} {kind}s are more than the limit of {limits.MAX_REGIONS}.")


def _check_name(name: str, kind: str) -> None:
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable() and name == name.strip()):
        raise InputError(
            f"The {kind}'s name {name[:60]!r} must be 1 to {_LONGEST_NAME} printable characters, "
            "with no space at either end."
        )
    if any(character in name for character in _RESERVED):
        raise InputError(f"The {kind}'s name {name!r} may not hold / or #, which MQTT topics reserve.")
