"""`livetrack export`."""

from pathlib import Path

import click

from live.cli import options
from live.files.saving import check_writable


@click.command("export")
@click.argument("log", type=options.PATH)
@click.option("--out", type=options.PATH, metavar="FILE.txt", help="Where to write; otherwise it is printed.")
@click.option("--overwrite", is_flag=True, help="Replace an existing file.")
def command(log: Path, out: Path | None, overwrite: bool) -> None:
    """Write a log's tracks in MOTChallenge's format."""
    from live.scoring.files import log_messages
    from live.scoring.mot import to_mot

    text = to_mot(log_messages(log))
    if out:
        check_writable(out, overwrite)
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(text)
    else:
        click.echo(text, nl=False)
