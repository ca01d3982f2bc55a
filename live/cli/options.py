"""Flags and values that several commands share."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import click
import msgspec
from setproctitle import setproctitle

from live.bus.address import DEFAULT_ADDRESS
from live.errors import InputError
from live.runtime.settings.camera import CameraSettings, Launch, Setting, camera_settings, settings_of

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


class Numbers(click.ParamType):
    """A fixed count of numbers with commas between them."""

    def __init__(self, name: str) -> None:
        self.name = name

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        try:
            numbers = tuple(float(word) for word in value.strip("[]() ").split(","))
        except ValueError:
            numbers = ()
        if len(numbers) != self.name.count(",") + 1 or not all(map(math.isfinite, numbers)):
            self.fail(f"{value!r} is not {self.name}.", param, ctx)
        return numbers


class Range(click.FloatRange):
    """click's own lets NaN through."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value!r} is not a number.", param, ctx)
        return number


def _pairs(_: click.Context, __: click.Parameter, words: tuple[str, ...]) -> dict[str, str]:
    for word in words:
        if "=" not in word:
            raise click.BadParameter(f"{word!r} is not KEY=VALUE.")
    return dict(word.split("=", 1) for word in words)


def unswallowed(argument: str | None, view: bool | str, name: str) -> tuple[str, bool | str]:
    """The command's argument, and `--view`, which takes it for a port if it comes next."""
    if argument is not None:
        return argument, view
    if isinstance(view, bool) or re.fullmatch(r"([^/]*:)?[0-9]{3,5}", view):
        raise InputError(f"Missing argument {name!r}.")
    return view, True


def _view(_: click.Context, __: click.Parameter, value: str | None) -> bool | str:
    return False if value is None else value or True


def _hidden(context: click.Context, _: click.Parameter, url: T) -> T:
    if url:  # takes the password out of the process list
        setproctitle(f"livetrack {context.info_name}")
    return url


def one_camera(flags: dict[str, Any]) -> CameraSettings:
    """The settings for a command's SOURCE and flags."""
    camera = camera_settings({key: value for key, value in flags.items() if value is not None})
    if camera.location.kind == "url":  # takes the password out of the process list
        setproctitle(f"livetrack {click.get_current_context().info_name} {camera.location}")
    return camera


PATH = click.Path(path_type=Path)
BOX = Numbers("X,Y,W,H")

connect = click.option(
    "--connect", metavar="ADDRESS", default=DEFAULT_ADDRESS, help="The pipeline's address."
)
camera = click.option("--camera", metavar="NAME", help="Which camera, where there are several.")

SETTINGS = {one.name: one for model in (CameraSettings, Launch) for one in settings_of(model)}
# What a type alone does not say about how a flag is read.
_READING: dict[str, dict[str, Any]] = {
    "box": {"type": BOX},
    "set": {"callback": _pairs},
    "overlay": {"multiple": False},
    "record_from": {"callback": _hidden},
    "mqtt": {"callback": _hidden},
    "notify": {"callback": _hidden},
    "view": {"type": str, "is_flag": False, "flag_value": "", "callback": _view},
}


def flags(*names: str) -> Callable[[F], F]:
    """Gives a command the flags of these settings, or of them all. One that is left out has no value."""

    def decorate(command: F) -> F:
        for name in reversed(names or [name for name, one in SETTINGS.items() if one.flag.value is not None]):
            command = _option(SETTINGS[name])(command)
        return command

    return decorate


def spellings(setting: Setting) -> list[str]:
    flag = f"--{setting.name.replace('_', '-')}"
    if setting.kind == bool | None:
        return [f"{flag}/--no-{flag[2:]}"]
    return list(dict.fromkeys([flag, flag.replace("ise", "ize")]))


def described(setting: Setting) -> str:
    default, text = setting.default, setting.flag.help
    if setting.flag.value and _reading(setting)["multiple"]:
        return f"{text} You can give several."
    if default in (None, [], {}, msgspec.NODEFAULT) or default is False:
        return text
    if isinstance(default, list):
        default = ",".join(default)
    elif isinstance(default, float):
        default = f"{default:g}"
    return f"{text} The default is {default}."


def _reading(setting: Setting) -> dict[str, Any]:
    kinds = {setting.kind, *get_args(setting.kind)}
    multiple = get_origin(setting.kind) in (list, dict)
    kind = next((one for one in (int, float) if one in kinds), str)
    return {"multiple": multiple, "type": kind} | _READING.get(setting.name, {})


def _option(setting: Setting) -> Callable[[F], F]:
    reading = _reading(setting) | {"metavar": setting.flag.value} if setting.flag.value else {"is_flag": True}
    return click.option(*spellings(setting), default=None, help=described(setting), **reading)
