"""`livetrack find`."""

import click

from live.cli import options
from live.errors import RunError
from live.video.sources.onvif.discovery import find_cameras


@click.command("find")
@click.option(
    "--seconds", type=options.Range(0.1, 600), default=3.0, metavar="N", help="How long to look (3)."
)
def command(seconds: float) -> None:
    """List the ONVIF cameras of the local network, each with a source to paste."""
    if not (cameras := find_cameras(seconds)):
        raise RunError(
            "No camera answered. Switch ONVIF on in the camera's settings, and check that it is on this "
            "machine's network. If you know its address, try onvif://USER:PASSWORD@ADDRESS as the source."
        )
    width = max(len(camera.source) for camera in cameras)
    for camera in cameras:
        click.echo(f"{camera.source:{width}}  {camera.description}".rstrip())
    click.echo(
        f"Put in the camera's user and password, and run: livetrack run {cameras[0].source} --view", err=True
    )
