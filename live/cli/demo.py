"""`livetrack demo`."""

import tempfile
from pathlib import Path

import click

from live.cli import options
from live.runtime.settings import Launch, camera_settings
from live.runtime.supervisor import supervise

_RECORDING = "livetrack-demo.mp4"
_SECONDS = 8
_NEXT = f"""
Play {_RECORDING}: a shaky camera, steadied, with three people tracked. Then try your own:

  livetrack run 0 --box=X,Y,W,H --stabilise --record out.mp4    a webcam; or a file, or rtsp://…
  livetrack echo tracks                                         in a second terminal, while it runs
  livetrack run --help"""


@click.command("demo")
@options.publish
def command(publish: str | None) -> int:
    """Run the pipeline on a generated scene, and record livetrack-demo.mp4."""
    from live.video.scene import Scene

    click.echo("Generating a scene.", err=True)
    scene = Scene()
    with tempfile.TemporaryDirectory(prefix="livetrack-demo-") as folder:
        clip = Path(folder, "scene.mp4")
        scene.write(clip, _SECONDS)
        boxes = [scene.box(walker, 0).tolist() for walker in scene.walkers]
        fields = {
            "source": str(clip),
            "box": boxes,
            "stabilise": True,
            "record": _RECORDING,
            "overwrite": True,
        }
        status = supervise(Launch(cameras=[camera_settings(fields)], publish=publish))
    if status == 0:
        click.echo(_NEXT)
    return status
