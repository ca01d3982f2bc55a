"""`livetrack target`."""

from typing import Any

import click

from live.bus.client import request
from live.cli import options
from live.errors import InputError


@click.group("target")
def command() -> None:
    """Add or remove targets while a pipeline runs."""


@command.command()
@click.option("--box", type=options.BOX, help="Where the target is now.")
@click.option("--outline", metavar="FILE", help="Or its outline, as JSON points or a mask.")
@click.option("--landmarks", metavar="FILE", help="Or points inside it, as JSON or .pts.")
@click.option(
    "--frame", type=click.IntRange(0, 2**62), metavar="N", help="The recent frame that it was drawn on."
)
@options.flags("method", "set")
@options.connect
@options.flags("keys")
@options.camera
def add(connect: str, keys: str | None, **fields: Any) -> None:
    """Start a target, and print its id."""
    if sum(bool(fields[shape]) for shape in ("box", "outline", "landmarks")) != 1:
        raise InputError("Give one of --box, --outline and --landmarks.")
    if fields["outline"]:
        from live.tracking.outlines.files import read_outline

        fields["outline"] = read_outline(fields["outline"]).tolist()
    if fields["landmarks"]:
        from live.tracking.landmarks.files import read_landmarks

        fields["landmarks"] = read_landmarks(fields["landmarks"]).tolist()
    click.echo(request({"do": "add", **fields}, connect, keys)["id"])


@command.command()
@click.argument("id", type=click.IntRange(0, 2**62))
@options.connect
@options.flags("keys")
@options.camera
def remove(connect: str, keys: str | None, **fields: Any) -> None:
    """Stop following a target."""
    request({"do": "remove", **fields}, connect, keys)
