"""`livetrack run`."""

from typing import Any

import click
from setproctitle import setproctitle

from live.cli import options
from live.runtime.settings import DEFAULT_OVERLAYS, OVERLAYS, Launch, camera_settings
from live.runtime.supervisor import supervise


@click.command("run")
@click.argument("source")
@click.option("--box", type=options.BOX, multiple=True, help="A target in the first frame; repeatable.")
@options.method
@options.method_settings
@click.option("--stabilise", "--stabilize", is_flag=True, help="Steady the recording.")
@click.option(
    "--look-ahead", type=int, metavar="FRAMES", help="Delay the steadied picture, to smooth it more."
)
@click.option("--record", metavar="OUT.mp4", help="Record H.264 with overlays.")
@click.option(
    "--overlay", metavar="LIST|none", help=f"From {','.join(OVERLAYS)} [{','.join(DEFAULT_OVERLAYS)}]."
)
@click.option("--log", metavar="DIR", help="Write the messages as JSON lines.")
@click.option("--overwrite", is_flag=True, help="Replace an existing recording or log.")
@options.publish
@click.option("--publish-frames", is_flag=True, help="Also publish the pixels.")
@click.option("--fps", type=float, help="The rate asked of a webcam, or that of a folder of images [30].")
@click.option("--size", metavar="WxH", help="The size asked of a webcam.")
@click.option("--name", metavar="NAME", help="The camera's name in messages [cam0].")
@click.option("--seconds", type=float, help="Stop after this long.")
@click.option("--seed", type=int, help="A file repeats its tracks for the same seed [0].")
@click.option("--realtime", is_flag=True, help="Play a file as a live source.")
@click.option(
    "--transport", type=click.Choice(["shared", "inline"]), help="How pixels reach the nodes [shared]."
)
def command(publish: str | None, **flags: Any) -> int:
    """Run one camera.

    SOURCE is a webcam (0, /dev/video0), a URL (rtsp://…, http://…), a video, or a folder of images.
    """
    camera = camera_settings({key: value for key, value in flags.items() if value is not None})
    if camera.location.kind == "url":
        setproctitle(f"livetrack run {camera.location}")  # takes the password out of the process list
    return supervise(Launch(cameras=[camera], publish=publish))
