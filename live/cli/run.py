"""`livetrack run`."""

from typing import Any

import click

from live.cli import options
from live.errors import InputError
from live.runtime.settings.camera import Launch
from live.runtime.supervisor.supervisor import supervise


@click.command("run")
@click.argument("source", required=False, metavar="SOURCE")
@options.flags()
def command(source: str | None, **flags: Any) -> int:
    """Run one camera.

    SOURCE is a webcam (0, /dev/video0), a URL (onvif://…, rtsp://…, http://…), a video, or an image folder.
    """
    flags["source"], flags["view"] = options.unswallowed(source, flags["view"], "SOURCE")
    shared = {key: flags.pop(key) for key in Launch.__struct_fields__ if key in flags}
    shared |= {key: list(shared[key] or ()) for key in ("notify", "notify_for")}
    camera = options.one_camera(flags)
    is_file = camera.location.kind == "file"
    if is_file and camera.source.endswith(".toml"):
        raise InputError(f"{camera.source} is a launch file. Use `livetrack launch`.")
    status = supervise(Launch(cameras=[camera], **shared))
    if status == 0 and shared["view"] and is_file and not camera.live:  # it may be over before a page is open
        click.echo("A file plays as fast as it can. To watch it, add --realtime or --loop.", err=True)
    return status
