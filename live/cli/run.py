"""`livetrack run`."""

from typing import Any

import click

from live.cli import options
from live.errors import InputError
from live.runtime.settings.camera import DEFAULT_OVERLAYS, OVERLAYS, Launch
from live.runtime.supervisor.supervisor import supervise


@click.command("run")
@click.argument("source", required=False, metavar="SOURCE")
@click.option("--box", type=options.BOX, multiple=True, help="A target in the first frame; repeatable.")
@click.option(
    "--outline", metavar="FILE", multiple=True, help="A target, as JSON points or a mask; repeatable."
)
@click.option(
    "--landmarks", metavar="FILE", multiple=True, help="A target's points, as JSON or .pts; repeatable."
)
@click.option("--find", is_flag=True, help="Look for the shape of --model; needs --method condensation.")
@click.option("--auto/--no-auto", default=None, help="Track whatever moves [when no target is given].")
@click.option("--max-targets", type=int, metavar="N", help="Start no automatic target past this many [64].")
@click.option(
    "--ignore",
    metavar="X,Y,X,Y,X,Y",
    multiple=True,
    help="No automatic target starts in this polygon; repeatable.",
)
@click.option("--min-size", type=float, metavar="PIXELS", help="An automatic target's least longer side.")
@click.option("--min-seconds", type=float, metavar="S", help="How long it must last before it gets an id.")
@click.option(
    "--zone",
    metavar="NAME=X,Y,X,Y,X,Y",
    multiple=True,
    help="Report who enters, lingers in and leaves this polygon; repeatable.",
)
@click.option("--linger", type=float, metavar="SECONDS", help="How long in a zone is lingering [30].")
@click.option(
    "--line", metavar="NAME=X,Y,X,Y", multiple=True, help="Count crossings; `in` is to its right. Repeatable."
)
@click.option("--regions", metavar="FILE.json", help="Where zones, lines and ignored areas are kept.")
@options.privacy
@click.option("--clips", metavar="DIR", help="Save a clip and a snapshot for each burst of events.")
@options.mqtt
@options.method
@options.method_settings
@click.option("--model", metavar="FILE.npz", help="A model of outlines or landmarks, from `livetrack learn`.")
@click.option("--stabilise", "--stabilize", is_flag=True, help="Steady the recording and the view.")
@click.option(
    "--look-ahead", type=int, metavar="FRAMES", help="Delay the steadied picture, to smooth it more."
)
@click.option("--calibration", metavar="FILE.json", help="Measure heights.")
@click.option("--record", metavar="OUT.mp4", help="Record H.264 with overlays.")
@click.option(
    "--copy", is_flag=True, help="Record and clip the camera's own packets and sound, with no overlay."
)
@click.option(
    "--overlay", metavar="LIST|none", help=f"From {','.join(OVERLAYS)} [{','.join(DEFAULT_OVERLAYS)}]."
)
@click.option("--segment", type=float, metavar="SECONDS", help="Record in numbered files of this length.")
@click.option(
    "--max-disk", type=float, metavar="MB", help="Delete the oldest segments or clips beyond this size."
)
@click.option("--log", metavar="DIR", help="Write the messages as JSON lines.")
@click.option("--overwrite", is_flag=True, help="Replace an existing recording or log.")
@options.view
@options.publish
@options.keys
@options.state
@click.option("--publish-frames", is_flag=True, help="Also publish the pixels.")
@click.option(
    "--fps",
    type=float,
    metavar="N",
    help="The rate of a webcam, snapshots [5], images [30] or a bare stream.",
)
@click.option("--size", metavar="WxH", help="The size asked of a webcam.")
@options.wait
@options.verify_tls
@click.option("--name", metavar="NAME", help="The camera's name in messages [cam0].")
@click.option("--seconds", type=float, metavar="N", help="Stop after this long.")
@click.option("--seed", type=int, metavar="N", help="A file repeats its tracks for the same seed [0].")
@click.option("--realtime", is_flag=True, help="Play a file as a live source.")
@click.option("--loop", is_flag=True, help="Play a file as a live source, again and again.")
@click.option(
    "--transport", type=click.Choice(["shared", "inline"]), help="How pixels reach the nodes [shared]."
)
def command(
    source: str | None,
    view: bool | str,
    publish: str | None,
    keys: str | None,
    mqtt: str | None,
    state: str | None,
    **flags: Any,
) -> int:
    """Run one camera.

    SOURCE is a webcam (0, /dev/video0), a URL (rtsp://…, http://…), a video, or a folder of images.
    """
    flags["source"], view = options.unswallowed(source, view, "SOURCE")
    camera = options.one_camera(flags)
    is_file = camera.location.kind == "file"
    if is_file and camera.source.endswith(".toml"):
        raise InputError(f"{camera.source} is a launch file. Use `livetrack launch`.")
    status = supervise(
        Launch(cameras=[camera], publish=publish, keys=keys, view=view, mqtt=mqtt, state=state)
    )
    if status == 0 and view and is_file and not camera.live:  # it may be over before a page is open
        click.echo("A file plays as fast as it can. To watch it, add --realtime or --loop.", err=True)
    return status
