"""`livetrack height`."""

from pathlib import Path

import click

from live.cli import options


@click.command("height")
@click.argument("points", metavar="FOOTX,FOOTY,TOPX,TOPY", type=options.Numbers("FOOTX,FOOTY,TOPX,TOPY"))
@click.option(
    "--calibration", type=options.PATH, required=True, metavar="FILE.json", help="From `livetrack calibrate`."
)
def command(points: tuple[float, ...], calibration: Path) -> None:
    """Measure a still, upright thing from two points of the calibrated picture."""
    from live.measure.calibration import read_calibration

    calibrated = read_calibration(calibration)
    metres, sigma = calibrated.measure(points[:2], points[2:])
    width, height = calibrated.camera.size
    if not all(0 <= value <= side for value, side in zip(points, (width, height) * 2)):
        click.echo(
            f"A point is outside the calibrated picture. Are they pixels of {width}x{height}?", err=True
        )
    click.echo(f"{metres:.2f} ± {sigma:.2f} m")
