"""Reads a launch file."""

import os
import re
import tomllib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import msgspec

from live.bus.messages import plain
from live.errors import InputError
from live.files.text import read_text
from live.runtime.settings.camera import CameraSettings, Launch, camera_settings, convert, settings_of
from live.video.sources.location import Location

_PATH_KEYS = {
    one.name for model in (Launch, CameraSettings) for one in settings_of(model) if one.flag.is_path
}
_ENDLESS_KEY = re.compile(r"""(\.[ \t]*([\w-]+|"([^"\\\n]|\\.)*"|'[^'\n]*')[ \t]*){500}""")
_TOO_LARGE = "A number is too large."


def read_launch(path: Path, flags: Mapping[str, Any] | None = None, is_local: bool = True) -> Launch:
    """`flags` override every camera's keys. Unless `is_local`, its sources may be on other machines."""
    text, folder = read_text(path), path.parent if is_local else path.absolute().parent
    try:
        fields = _with_underscores(_expand(_parse(text)))
        tables = fields.pop("cameras", None)
        shared_nodes = fields.pop("nodes", [])
        launch = convert({**_with_paths(path.parent, fields), "cameras": []}, Launch)
        if not isinstance(tables, dict) or not tables:
            raise InputError("It needs a [cameras.NAME] table with a source.")
        launch.cameras = [
            _camera(name, table, shared_nodes, folder, flags or {}, is_local)
            for name, table in tables.items()
        ]
    except tomllib.TOMLDecodeError as error:
        hint = " Write a path with / or between 'single quotes'." if "\\" in text else ""
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return launch


def launch_of(source: object, settings: Mapping[str, Any]) -> Launch:
    """For one camera, from a program's own values, such as paths, tuples, arrays and dates."""
    fields = {
        key: _as_in_a_file(key, value)
        for key, value in {**settings, "source": source}.items()
        if value is not None
    }
    fields = _with_paths(Path(), fields)
    shared = {one.name: fields.pop(one.name) for one in settings_of(Launch) if one.name in fields}
    launch = convert({**shared, "cameras": []}, Launch)
    launch.cameras = [camera_settings(fields)]
    return launch


def _as_in_a_file(key: str, value: object) -> Any:
    def simpler(one: Any) -> Any:
        if isinstance(one, date):  # pandas has its own
            return one.isoformat()
        return os.fspath(one) if isinstance(one, os.PathLike) else plain(one)

    try:
        return msgspec.json.decode(msgspec.json.encode(value, enc_hook=simpler))
    except (NotImplementedError, TypeError, ValueError):
        raise InputError(f"Bad {key}: a launch file could not hold this {type(value).__name__}.") from None


def _parse(text: str) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):  # tomllib takes quadratic time over one
        raise InputError("A dotted key has too many parts.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:  # Python's own limit on digits
        raise InputError(_TOO_LARGE) from None


def _camera(
    name: str, table: Any, shared_nodes: Any, folder: Path, flags: Mapping[str, Any], is_local: bool
) -> CameraSettings:
    if not isinstance(table, dict):
        raise InputError(f"cameras.{name} must be a table: [cameras.NAME], then its keys.")
    table = _with_underscores(table)
    for key in table.keys() & Launch.__struct_fields__:
        raise InputError(
            f"cameras.{name}: The key {key!r} serves all cameras. Put it at the top of the file."
        )
    fields = {"nodes": shared_nodes, **table}
    fields = _with_paths(folder, fields)
    try:
        return camera_settings({**fields, **flags, "name": name}, is_local)
    except InputError as error:
        raise InputError(f"cameras.{name}: {error}") from None


def _with_underscores(table: dict[str, Any]) -> dict[str, Any]:
    return {key.replace("-", "_"): value for key, value in table.items()}


def _with_paths(folder: Path, fields: dict[str, Any]) -> dict[str, Any]:
    is_file = isinstance(source := fields.get("source"), str) and Location(source).kind == "file"
    keys = _PATH_KEYS | {"source"} if is_file else _PATH_KEYS
    return {key: _beside(folder, value) if key in keys else value for key, value in fields.items()}


def _beside(folder: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    if not (isinstance(value, str) and value):
        return value
    try:
        os.fsencode(value)
    except UnicodeError:
        raise InputError(f"The path {value!r} does not fit this locale. Set LANG=C.UTF-8.") from None
    return str(folder / os.path.expanduser(value))


def _expand(value: Any) -> Any:
    """Replaces ${NAME} in every string. Done after parsing, so that a password needs no quoting."""
    if isinstance(value, dict):
        return {key: _expand(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_expand(item) for item in value]
    if isinstance(value, int) and value.bit_length() > 64:
        raise InputError(_TOO_LARGE)
    if isinstance(value, str) and "\0" in value:
        raise InputError("A value holds a NUL character.")
    return re.sub(r"\$\{(\w+)\}", _variable, value) if isinstance(value, str) else value


def _variable(found: re.Match[str]) -> str:
    if found[1] not in os.environ:
        raise InputError(f"The environment variable {found[1]} is not set.")
    return os.environ[found[1]]
