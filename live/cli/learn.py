"""`livetrack learn`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from live.cli import options
from live.errors import InputError
from live.files.kinds import numbered_points
from live.files.saving import check_writable

if TYPE_CHECKING:
    from live.tracking.targets.models import AnyModel

_warn = partial(click.echo, err=True)


@click.command("learn")
@click.argument("folders", metavar="FOLDER...", type=options.PATH, nargs=-1, required=True)
@click.option(
    "--out",
    type=options.PATH,
    required=True,
    metavar="FILE.npz",
    help="A picture goes beside it, as FILE.png.",
)
@click.option(
    "--phases", type=click.IntRange(1, 16), default=5, metavar="N", help="How many motion phases [5]."
)
@click.option("--overwrite", is_flag=True, help="Replace an existing model.")
def command(folders: tuple[Path, ...], out: Path, phases: int, overwrite: bool) -> None:
    """Learn a model of outlines or landmarks.

    Each folder is one sequence of masks, a run's log, or pictures that are each beside their .pts file.
    """
    if out.suffix.lower() != ".npz":
        raise InputError(f"A model is a NumPy archive, so {out} must end in .npz.")
    for path in (out, out.with_suffix(".png")):
        check_writable(path, overwrite)

    from live.learning.model_picture import draw_model
    from live.learning.sequences import sequence_folders

    inner = list(sequence_folders(folders))
    model, examples = (_from_landmarks if any(map(numbered_points, inner)) else _from_outlines)(inner, phases)
    model.save(out)
    draw_model(model, out.with_suffix(".png"))
    click.echo(f"Learned {len(model.modes)} shape and {len(model.look_modes)} look modes from {examples}.")
    click.echo(f"Saved {out}, and a picture of it in {out.with_suffix('.png')}.")


def _from_outlines(folders: list[Path], phases: int) -> tuple["AnyModel", str]:
    from live.learning.learn import learn
    from live.learning.sequences import read_sequences

    found, skipped = zip(*map(read_sequences, folders))
    sequences = [one for some in found for one in some]
    if any(skipped):
        _warn(f"Skipped {sum(skipped)} empty masks.")
    return learn(sequences, phases, _warn), f"{sum(len(one.outlines) for one in sequences)} outlines"


def _from_landmarks(folders: list[Path], phases: int) -> tuple["AnyModel", str]:
    from live.learning.labelled import read_labelled
    from live.learning.landmarks import learn_landmarks

    labelled = read_labelled(folders, _warn)
    model = learn_landmarks(labelled, phases)
    return model, f"{len(labelled)} pictures of {len(model.mean)} landmarks"
