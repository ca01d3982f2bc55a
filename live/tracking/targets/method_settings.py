"""Finds a method by its name, and reads its settings."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Literal, get_args, get_origin, get_type_hints

import msgspec

from live.errors import InputError, unknown
from live.table import load
from live.tracking.filter.method import Method
from live.tracking.targets.methods import CLASSES, METHODS


def resolve(name: str, values: Mapping[str, object]) -> tuple[type[Method], Any]:
    """A method's class, and its settings with `values` in place of the defaults."""
    if name not in CLASSES:
        raise unknown("method", name, METHODS)
    kind = load(CLASSES[name])
    types = get_type_hints(kind.Settings, include_extras=True)
    chosen = {}
    for key, value in values.items():
        if key not in types:
            raise unknown(f"{name} setting", key, (field.name for field in dataclasses.fields(kind.Settings)))
        try:
            chosen[key] = msgspec.convert(value, types[key], strict=False)
        except msgspec.ValidationError as error:
            cause = str(error).replace("`", "").lower()
            if get_origin(types[key]) is Literal:
                cause = f"expected {' or '.join(get_args(types[key]))}, got {value!r}"
            raise InputError(f"Bad setting {key}: {cause}.") from None
    return kind, kind.Settings(**chosen)


def fetch_for(
    name: str, values: Mapping[str, object], notify: Callable[[str], None] = lambda _: None
) -> None:
    """Downloads and loads what a method needs with these settings, which is too slow to do between frames."""
    kind, settings = resolve(name, values)
    kind.fetch(settings, notify)
