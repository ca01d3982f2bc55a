"""Regions as people write them: in flags, in a launch file, and in a file of their own."""

import json
from pathlib import Path
from typing import Any

import msgspec
from msgspec import field

from live.errors import InputError, unknown
from live.files.saving import save_whole
from live.files.text import read_text
from live.imaging.polygons import parse_points
from live.imaging.regions import IGNORED_AREA, PRIVACY_MASK, Regions, by_name

_VERSION = 1
_UNNAMED = {"ignore": IGNORED_AREA, "privacy": PRIVACY_MASK}
_NAMED = {"zone": "X,Y,X,Y,X,Y", "line": "X,Y,X,Y"}


class RegionFile(Regions, frozen=True):
    flags: dict[str, str | None] = field(default_factory=dict)
    """By its digest, each region that a flag gave when the file was saved: its id, or None once edited."""


def region_fields(fields: dict[str, Any]) -> dict[str, Any]:
    """Those of a camera's keys that hold regions, with any text in them turned into points."""
    unnamed = {key: _areas(fields[key], kind) for key, kind in _UNNAMED.items() if key in fields}
    return unnamed | {key: _named(fields[key], key) for key in _NAMED if key in fields}


def read_regions(path: Path) -> RegionFile:
    text = read_text(path)
    try:
        fields = json.loads(text, object_pairs_hook=by_name)
        if not isinstance(fields, dict):
            raise InputError('It must be one object, such as {"v": 1, "zone": {}, "line": {}, "ignore": []}.')
        if (version := fields.pop("v", _VERSION)) != _VERSION:
            raise InputError(f"Its version is {repr(version)[:20]}, and this livetrack reads {_VERSION}.")
        for key in fields.keys() - RegionFile.__struct_fields__:
            raise unknown("key", key, ["v", *Regions.__struct_fields__])
        regions = msgspec.convert(fields | region_fields(fields), RegionFile)
        regions.check()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: {str(error).replace('`', '').replace('$.', '')}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from None
    return regions


def save_regions(path: Path, regions: Regions, flags: dict[str, str | None]) -> None:
    fields = {"v": _VERSION, "zone": regions.zone, "line": regions.line, "ignore": regions.ignore}
    fields |= {key: notes for key, notes in (("ids", regions.ids), ("flags", flags)) if notes}
    rows = ",\n".join(f'  "{key}": {json.dumps(value, ensure_ascii=False)}' for key, value in fields.items())
    save_whole(path.resolve(), f"{{\n{rows}\n}}\n".encode())


def _areas(value: Any, kind: str) -> Any:
    """A lone polygon needs no list round it."""
    match value:
        case str() | [[int() | float(), *_], *_]:
            return [_points(value, kind)]
        case [*polygons]:
            return [_points(polygon, kind) for polygon in polygons]
    return value


def _named(value: Any, kind: str) -> Any:
    """From a table, or from `NAME=POINTS` as for the flag."""
    match value:
        case dict():
            return {name: _points(_flat_as_text(one), f"{kind} {name!r} at") for name, one in value.items()}
        case str():
            return _named([value], kind)
        case [*words]:
            for word in words:
                if not (isinstance(word, str) and "=" in word):
                    raise InputError(f"The {kind} {str(word)[:60]} needs a name: NAME={_NAMED[kind]}.")
            return _named(by_name(word.rsplit("=", 1) for word in words), kind)
    return value


def _flat_as_text(value: Any) -> Any:
    """`[x, y, x, y]`, which is the flag's order."""
    is_flat = isinstance(value, list) and value and all(type(item) in (int, float) for item in value)
    return ",".join(map(str, value)) if is_flat else value


def _points(value: Any, name: str) -> Any:
    return parse_points(value, name) if isinstance(value, str) else value
