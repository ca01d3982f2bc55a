"""`livetrack trust`."""

import re

import click

from live.cli import options
from live.errors import InputError
from live.files.pins import Pins, server_name


@click.command("trust")
@click.argument("server", metavar="HOST:PORT")
@click.argument("fingerprint")
@options.flags("state")
def command(server: str, fingerprint: str, state: str | None) -> None:
    """Accept a camera's new certificate, by its SHA-256 fingerprint."""
    if not (found := re.fullmatch(r"([^\s/@]{1,200}):([0-9]{1,5})", server)):
        raise InputError("Name the camera as HOST:PORT, such as 192.168.1.20:322.")
    fingerprint = re.sub(r"[\s:]", "", fingerprint.lower())
    if not re.fullmatch("[0-9a-f]{64}", fingerprint):
        raise InputError("A SHA-256 fingerprint has 64 hexadecimal digits, with or without colons.")
    Pins(state).set(server := server_name(found[1], int(found[2])), fingerprint)
    click.echo(f"{server} is now known by that certificate.")
