"""`livetrack keys`."""

from pathlib import Path

import click

from live.bus.keys import create_keys
from live.cli import options


@click.command("keys")
@click.argument("folder", type=options.PATH)
def command(folder: Path) -> None:
    """Make CURVE keys, for publishing and control beyond this machine."""
    create_keys(folder)
    click.echo(f"Run with --keys {folder}. Give each client a folder with server.key and client.key_secret.")
