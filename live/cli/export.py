"""`livetrack export`."""

import contextlib
import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from live.cli import options
from live.errors import InputError, RunError
from live.files.saving import check_writable, save_whole
from live.files.spreadsheet import as_table, as_text
from live.results.log import log_messages, log_results, log_source
from live.results.result import COLUMNS, Result
from live.times import parse_time

if TYPE_CHECKING:
    from live.imaging.picture import Picture

_warn = partial(click.echo, err=True)


@click.command("export")
@click.argument("log", type=options.PATH)
@click.option(
    "--format",
    type=click.Choice(["mot", "csv"], case_sensitive=False),
    help="MOTChallenge's, which is the default, or a table with times and metres.",
)
@click.option("--out", type=options.PATH, metavar="FILE", help="Where to write; otherwise it is printed.")
@options.flags("start")
@click.option("--plot", type=options.PATH, metavar="OUT.png", help="Draw the paths.")
@click.option(
    "--scene", metavar="SOURCE", help="Draw them on this video or camera, if not on the run's file."
)
@options.flags("privacy")
@click.option("--overwrite", is_flag=True, help="Replace an existing file.")
def command(
    log: Path,
    format: str | None,
    out: Path | None,
    start: str | None,
    plot: Path | None,
    scene: str | None,
    privacy: tuple[str, ...],
    overwrite: bool,
) -> None:
    """Write a log's tracks as a table, or draw their paths."""
    if start is not None and format != "csv":
        raise InputError("--start gives the table its times of day. Add --format csv.")
    if scene is not None and not plot:
        raise InputError("--scene is what the paths are drawn on. Add --plot OUT.png.")
    if plot and (plot.suffix.lower() != ".png" or plot == out):
        raise InputError(f"A plot is a PNG of its own, so {plot} must end in .png and differ from --out.")
    filmed_at = None if start is None else parse_time(start, "--start")
    for path in filter(None, (out, plot)):
        check_writable(path, overwrite)
    if format == "csv":
        _write(_csv(log_results(log, filmed_at)), out)
    elif format or out or not plot:
        from live.scoring.mot import to_mot

        _write(to_mot(log_messages(log)), out)
        if not format and out and out.suffix.lower() == ".csv":
            _warn(f"{out} is in MOTChallenge's format. For a header, times and metres, add --format csv.")
    if plot:
        from live.results.plot import plot_paths

        still = _scene(log, scene, privacy)
        background = (still.bgr(), still.pixel_aspect) if still else (None, 1.0)
        save_whole(plot, plot_paths(log_results(log), *background))


def _csv(results: Iterable[Result]) -> str:
    def cells(row: dict) -> Iterable[object]:
        time = row["time"] and row["time"].isoformat(timespec="milliseconds")
        return (row | {"time": time, "label": as_text(row["label"] or "")}).values()

    return as_table(COLUMNS, (cells(row) for result in results for row in result.rows()))


def _write(text: str, out: Path | None) -> None:
    if out:  # Excel needs the mark to read anything but ASCII, and Python's `csv` trips over it
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
    else:
        click.echo(text, nl=False)


def _scene(log: Path, given: str | None, privacy: tuple[str, ...]) -> "Picture | None":
    """A log holds no picture, so it comes from the video, with the run's privacy masks."""
    from live.cli.footage import Footage

    source = log_source(log)
    fields = {"privacy": [*privacy, *(source.privacy if source else [])]}
    if given is not None:
        if not (source or privacy):
            _warn(
                "The log does not say whether the run had privacy masks. If it had, give them as --privacy."
            )
        return Footage(options.one_camera({"source": given, **fields}), None, _warn).still()
    if source and source.file:
        with contextlib.suppress(InputError, RunError):
            settings = options.one_camera({"source": os.path.abspath(source.file), **fields})
            if not settings.live:
                return Footage(settings, None, lambda _: None).still()
    cause = f"{source.file} cannot be read" if source and source.file else "The log names no video file"
    _warn(f"{cause}, so the plot has no scene. Give one with --scene.")
    return None
