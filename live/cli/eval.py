"""`livetrack eval`."""

import json
from pathlib import Path

import click

from live.cli import options
from live.errors import InputError
from live.files.saving import check_writable


@click.command("eval")
@click.argument("log", type=options.PATH)
@click.argument("labels", type=options.PATH)
@click.option("--id", type=int, metavar="ID", help="Which target to score, where the log has several.")
@click.option("--plot", type=options.PATH, metavar="OUT.png", help="Save the success plot.")
@click.option("--overwrite", is_flag=True, help="Replace an existing plot.")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON object.")
def command(
    log: Path, labels: Path, id: int | None, plot: Path | None, overwrite: bool, as_json: bool
) -> None:
    """Score a log against labels.

    LABELS has a row of x, y, w, h for each frame, with NaN where the target is absent; or it is a
    MOTChallenge gt.txt, a folder of masks or of .pts files, or a JSON list of each frame's landmarks.
    """
    from live.files.kinds import numbered_images
    from live.results.log import read_log
    from live.scoring.boxes import follow_one, plot_success, score_boxes
    from live.scoring.files import read_rows
    from live.scoring.landmarks import holds_landmarks, read_labels, score_landmarks
    from live.scoring.mot import score_mot
    from live.scoring.outlines import score_outlines

    of_landmarks = holds_landmarks(labels)
    if plot and (of_landmarks or labels.is_dir()):
        raise InputError("--plot is for boxes, not for masks or landmarks.")
    if of_landmarks:
        messages = read_log(log)
        truth = read_labels(labels, messages[-1].frame + 1)
        figures = score_landmarks(follow_one(messages, id, len(truth)), truth)
    elif labels.is_dir():
        messages, masks = read_log(log), numbered_images(labels)
        figures = score_outlines(follow_one(messages, id, len(masks)), masks, messages[0].size)
    elif (rows := read_rows(labels)).shape[1] == 4:
        scores = score_boxes(follow_one(read_log(log), id, len(rows)), rows)
        figures = scores.figures
        if plot:
            plot = plot if plot.suffix else Path(f"{plot}.png")  # as matplotlib would name it
            check_writable(plot, overwrite)
            plot.parent.mkdir(parents=True, exist_ok=True)
            plot_success(scores, plot)
    elif rows.shape[1] < 6:
        raise InputError(
            f"{labels} has {rows.shape[1]} numbers a row: neither x, y, w, h nor MOTChallenge's."
        )
    elif plot or id is not None:
        raise InputError("--plot and --id are for one target's boxes, not for MOTChallenge labels.")
    else:
        figures = score_mot(read_log(log), rows, mot20="MOT20-" in str(labels.absolute()))
    figures = {name: round(value, 4) for name, value in figures.items()}
    width = max(10, *map(len, figures))
    click.echo(
        json.dumps(figures)
        if as_json
        else "\n".join(f"{name:{width}} {value:g}" for name, value in figures.items())
    )
