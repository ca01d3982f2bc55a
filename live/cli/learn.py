"""`livetrack learn`."""

from functools import partial
from pathlib import Path

import click

from live.cli import options
from live.errors import InputError
from live.files.saving import check_writable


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
    """Learn a shape model. Each folder is one sequence of masks, or a run's log."""
    if out.suffix.lower() != ".npz":
        raise InputError(f"A model is a NumPy archive, so {out} must end in .npz.")
    for path in (out, out.with_suffix(".png")):
        check_writable(path, overwrite)

    from live.learning.learn import learn
    from live.learning.model_picture import draw_model
    from live.learning.sequences import Sequence, read_sequences, sequence_folders

    warn, empty = partial(click.echo, err=True), 0
    sequences: list[Sequence] = []
    for folder in sequence_folders(folders):
        found, skipped = read_sequences(folder)
        sequences, empty = sequences + found, empty + skipped
    if empty:
        warn(f"Skipped {empty} empty masks.")
    model = learn(sequences, phases, warn)
    model.save(out)
    draw_model(model, out.with_suffix(".png"))
    frames = sum(len(one.outlines) for one in sequences)
    click.echo(
        f"Learned {len(model.modes)} shape and {len(model.look_modes)} look modes from {frames} outlines."
    )
    click.echo(f"Saved {out}, and a picture of it in {out.with_suffix('.png')}.")
