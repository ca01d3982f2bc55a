"""`livetrack launch`."""

from pathlib import Path

import click

from live.cli import options
from live.runtime.launchfile import read_launch
from live.runtime.supervisor import supervise


@click.command("launch")
@click.argument("file", metavar="FILE.toml", type=options.PATH)
@click.option("--overwrite", is_flag=True, help="Replace existing recordings and logs.")
def command(file: Path, overwrite: bool) -> int:
    """Run what a launch file describes."""
    launch = read_launch(file)
    for camera in launch.cameras:
        camera.overwrite |= overwrite
    return supervise(launch)
