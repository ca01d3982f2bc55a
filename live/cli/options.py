"""Flags and values that several commands share."""

import math
import re
from pathlib import Path
from typing import Any

import click
from setproctitle import setproctitle

from live.bus.address import DEFAULT_ADDRESS
from live.errors import InputError
from live.runtime.settings.camera import CameraSettings, camera_settings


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


def _hidden(context: click.Context, _: click.Parameter, url: str | None) -> str | None:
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
keys = click.option("--keys", metavar="FOLDER", help="CURVE keys, from `livetrack keys`.")
state = click.option(
    "--state", metavar="DIR", help="Where livetrack keeps what it remembers [~/.local/state/livetrack]."
)
camera = click.option("--camera", metavar="NAME", help="Which camera, where there are several.")
method = click.option("--method", metavar="NAME", help="How to follow the targets that you give.")
method_settings = click.option(
    "--set", metavar="KEY=VALUE", multiple=True, callback=_pairs, help="A setting of the method; repeatable."
)
view = click.option(
    "--view",
    metavar="[[HOST:]PORT]",
    is_flag=False,
    flag_value="",
    callback=lambda _, __, value: False if value is None else value or True,
    help="Serve the viewer, and print its address.",
)
publish = click.option("--publish", metavar="ADDRESS", help=f"Where to publish [{DEFAULT_ADDRESS}].")
mqtt = click.option(
    "--mqtt", metavar="URL", callback=_hidden, help="Send events to this broker, and so to Home Assistant."
)
privacy = click.option(
    "--privacy", metavar="X,Y,X,Y,X,Y", multiple=True, help="Blank this polygon in every frame; repeatable."
)
wait = click.option("--wait", is_flag=True, help="Wait for a missing webcam, or an address that answers 404.")
verify_tls = click.option(
    "--verify-tls", is_flag=True, help="Take only certificates that an authority signed."
)
