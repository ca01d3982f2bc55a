"""`livetrack eval`."""

import json
from pathlib import Path

import click

from live.errors import InputError
from live.runtime.outputs import check_writable
from live.scoring.boxes import follow_one, plot_success, score_boxes
from live.scoring.files import read_log, read_rows

PATH = click.Path(path_type=Path)


@click.command("eval")
@click.argument("log", type=PATH)
@click.argument("labels", type=PATH)
@click.option("--id", type=int, help="Which target to score, where the log has several.")
@click.option("--plot", type=PATH, metavar="OUT.png", help="Save the success plot.")
@click.option("--overwrite", is_flag=True, help="Replace an existing plot.")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON object.")
def command(
    log: Path, labels: Path, id: int | None, plot: Path | None, overwrite: bool, as_json: bool
) -> None:
    """Score a log against labels.

    LABELS has a row of x, y, w, h for each frame, with NaN where the target is absent.
    """
    if plot:
        check_writable(plot, overwrite)
    rows = read_rows(labels)
    if rows.shape[1] != 4:
        raise InputError(f"{labels} has {rows.shape[1]} numbers a row, not x, y, w, h.")
    scores = score_boxes(follow_one(read_log(log), id, len(rows)), rows)
    if plot:
        plot_success(scores, plot)
    figures = {name: round(value, 4) for name, value in scores.figures.items()}
    click.echo(
        json.dumps(figures)
        if as_json
        else "\n".join(f"{name:10} {value:g}" for name, value in figures.items())
    )
