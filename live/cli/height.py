"""`livetrack height`."""

from pathlib import Path

import click

from live.cli import options


@click.command("height")
@click.argument("points", metavar="FOOTX,FOOTY,TOPX,TOPY", type=options.Numbers("FOOTX,FOOTY,TOPX,TOPY"))
@click.option("--calibration", type=options.PATH, required=True, metavar="FILE.json")
def command(points: tuple[float, ...], calibration: Path) -> None:
    """Measure a still, upright thing from two points of the calibrated picture."""
    from live.measure.calibration import read_calibration

    metres, sigma = read_calibration(calibration).measure(points[:2], points[2:])
    click.echo(f"{metres:.2f} ± {sigma:.2f} m")
