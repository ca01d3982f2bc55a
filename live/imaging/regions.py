"""A camera's zones, lines and ignored areas, and the checks that they pass wherever they come from."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from msgspec import Struct, field

from live import limits
from live.errors import InputError
from live.imaging.polygons import Points, check_line, check_polygon, in_shares, is_in_pixels, thinned

IGNORED_AREA, PRIVACY_MASK = "ignored area", "privacy mask"

_LONGEST_NAME = 48
_RESERVED = "/+#"  # MQTT's separator and wildcards

T = TypeVar("T")


class Regions(Struct, frozen=True):
    zone: dict[str, Points] = field(default_factory=dict)
    line: dict[str, Points] = field(default_factory=dict)
    ignore: list[Points] = field(default_factory=list)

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
        zone, line = (
            {name: _fitted(points, size, f"{kind} {name!r} at") for name, points in shapes.items()}
            for kind, shapes in (("zone", self.zone), ("line", self.line))
        )
        return Regions(zone, line, _distinct(_fitted(area, size, IGNORED_AREA) for area in self.ignore))

    def over(self, other: "Regions") -> "Regions":
        """Both together. Where they share a name, these win."""
        zone, line = (
            {name: points for name, points in shapes.items() if name not in self.names}
            for shapes in (other.zone, other.line)
        )
        return Regions(zone | self.zone, line | self.line, _distinct([*other.ignore, *self.ignore]))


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


def _distinct(polygons: Iterable[Points]) -> list[Points]:
    return [list(polygon) for polygon in dict.fromkeys(map(tuple, polygons))]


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
        raise InputError(f"The {kind}'s name {name!r} may not hold / + or #, which MQTT topics reserve.")
