"""`livetrack demo`."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import click

from live.cli import options
from live.runtime.settings.camera import Launch, camera_settings
from live.runtime.supervisor.supervisor import supervise

_RECORDING = "livetrack-demo.mp4"
_SECONDS = 8
_VIEW_SECONDS = 600  # so that a forgotten demo does not fill the disk
_NEXT = """
Play {recording}: a shaky camera, steadied, with people tracked, measured and counted. Then try:

  {livetrack} demo --view                    the same, live in a browser
  {livetrack} run 0 --view --stabilise       your webcam; or a file, or rtsp://…
  {livetrack} echo tracks                    in a second terminal, while it runs
  {livetrack} run --help"""


@click.command("demo")
@options.flags("view", "publish")
def command(view: bool | str, publish: str | None) -> int:
    """Track a generated scene, and record livetrack-demo.mp4.

    With --view it plays as a live camera, for ten minutes or until Ctrl-C.
    """
    import numpy as np

    from live.measure.calibration import Calibration
    from live.video.demo import LAP_SECONDS, Scene

    click.echo("Generating a scene.", err=True)
    scene = Scene()
    with tempfile.TemporaryDirectory(prefix="livetrack-demo-") as folder:
        clip, calibration = Path(folder, "scene.mp4"), Path(folder, "scene.json")
        scene.write(clip, LAP_SECONDS if view else _SECONDS)
        Calibration(scene.camera, np.zeros((4, 4))).save(calibration)
        boxes = [scene.box(walker, 0).tolist() for walker in scene.walkers]
        fields = {
            "source": str(clip),
            "box": boxes,
            "calibration": str(calibration),
            "zone": {"porch": "0.56,0.42,0.84,0.42,0.9,0.62,0.58,0.62"},
            "line": {"gate": "0.44,0.36,0.42,0.78"},
            "stabilise": True,
            "record": _RECORDING,
            "overwrite": True,
        }
        if view:
            click.echo("Two people will be tracked. Drag a box round the third. Ctrl-C stops.", err=True)
            fields |= {"box": boxes[:2], "loop": True, "seconds": _VIEW_SECONDS, "clips": folder}
            Path(_RECORDING).unlink(missing_ok=True)  # a live source would go on in a numbered file
        status = supervise(
            Launch(cameras=[camera_settings(fields)], publish=publish, view=view, state=folder)
        )
    if status == 0:
        click.echo(_NEXT.format(recording=_RECORDING, livetrack=_own_command()))
    return status


def _own_command() -> str:
    """What to type for this program. launch/run leaves it off the PATH."""
    if shutil.which("livetrack"):
        return "livetrack"
    return min(os.path.join(".", os.path.relpath(sys.argv[0])), os.path.abspath(sys.argv[0]), key=len)
