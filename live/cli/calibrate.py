"""`livetrack calibrate`."""

import contextlib
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from live.bus.internal import internal
from live.cli import options
from live.errors import InputError
from live.files.saving import check_writable, save_whole
from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.camera_state import camera_state

if TYPE_CHECKING:
    from live.imaging.picture import Picture
    from live.measure.calibration import Calibration
    from live.measure.vehicles.passes import Pass
    from live.measure.walk_recorder import WalkRecorder
    from live.measure.walkers import Walk

_ENDLESS = "A live camera never ends, so say how long to watch: --seconds 120."
_METRES = options.Range(0.01, 10_000)
_MARK = options.Numbers("PX,PY,X,Y")
_SCALES = ("camera_height", "reference", "reference_track", "mean_height")

Mark = tuple[float, ...]


class _Found(NamedTuple):
    calibration: "Calibration"
    picture: "Picture"
    walks: "list[Walk]"
    passes: "list[Pass]"


@click.command("calibrate")
@click.argument("words", nargs=-1, required=True, metavar="SOURCE")
@click.option(
    "--out",
    type=options.PATH,
    required=True,
    metavar="FILE.json",
    help="A picture goes beside it, as FILE.jpg.",
)
@click.option(
    "--ground",
    type=_MARK,
    multiple=True,
    metavar="PX,PY,X,Y …",
    help="Four or more marks: a pixel of the first frame, and its place on the ground in metres.",
)
@click.option(
    "--camera-height", type=_METRES, metavar="M", help="Scale: the lens is this far above the ground."
)
@click.option(
    "--reference",
    type=options.Numbers("FOOTX,FOOTY,TOPX,TOPY,M"),
    help="Scale: something upright in the first frame.",
)
@click.option("--reference-track", type=options.Numbers("ID,M"), help="Scale: this track is this tall.")
@click.option("--mean-height", type=_METRES, metavar="M", help="Scale: the walkers are this tall on average.")
@click.option(
    "--fov", type=options.Range(2, 160), metavar="DEGREES", help="The horizontal field of view, if known."
)
@click.option(
    "--seconds",
    type=options.Range(0, min_open=True),
    metavar="N",
    help="How long to watch; needed for a live camera.",
)
@options.flags("fps", "size", "verify_tls", "state", "privacy")
@click.option("--overwrite", is_flag=True, help="Replace an existing calibration.")
def command(
    words: tuple[str, ...],
    out: Path,
    ground: tuple[Mark, ...],
    fov: float | None,
    state: str | None,
    overwrite: bool,
    **flags: Any,
) -> None:
    """Find a camera's geometry, from four marks on the ground or from people and vehicles that pass.

    Without --ground, give one scale.
    """
    source, marks = _source_and_marks(words, ground)
    scales = {name: value for name in _SCALES if (value := flags.pop(name))}
    _check_scales(scales, bool(marks))
    settings = options.one_camera({"source": source, **flags})
    if settings.live and not (marks or settings.seconds or settings.location.scheme.startswith("http")):
        raise InputError(_ENDLESS)
    if out.suffix.lower() != ".json":
        raise InputError(f"A calibration is JSON, so {out} must end in .json.")
    for path in (out, out.with_suffix(".jpg")):
        if os.path.realpath(path) == os.path.realpath(source):
            raise InputError(f"Cannot write {path}: it is the source. Choose another --out.")
        check_writable(path, overwrite)

    import cv2

    from live.measure.calibration import view_of
    from live.measure.camera import PARAMETERS
    from live.video.recording.calibration_picture import draw_calibration

    with camera_state(settings, state, is_viewed=False) as remembered:  # the size that its masks are for
        found = (
            _by_marks(settings, state, marks, fov, scales)
            if marks
            else _by_motion(settings, state, fov, scales)
        )
        remembered.keep_sizes(found.picture.size)
    calibration = replace(found.calibration, view=view_of(found.picture))
    calibration.save(out)
    picture = draw_calibration(found.picture, calibration.camera, found.walks, found.passes, marks)
    save_whole(out.with_suffix(".jpg"), cv2.imencode(".jpg", picture)[1].tobytes())
    for name, sigma in zip(PARAMETERS, calibration.covariance.diagonal() ** 0.5):
        click.echo(f"{name:9} {getattr(calibration.camera, name):8.2f} ± {sigma:.2f}")
    if marks:
        from live.measure.marks import verdict

        click.echo(verdict(calibration))
    used = f"{len(marks)} marks" if marks else f"{len(found.walks)} walks"
    used += f" and {len(found.passes)} vehicles' passes" if found.passes else ""
    click.echo(f"Saved {out}, from {used}. Look at {out.with_suffix('.jpg')} to check it.")


def _source_and_marks(words: Sequence[str], ground: Sequence[Mark]) -> tuple[str, list[Mark]]:
    """One --ground may have several marks after it, and click takes all but the first for arguments."""
    more = [word for word in words if ground and re.fullmatch(r"[-+0-9.,e ()\[\]]*,[-+0-9.,e ()\[\]]*", word)]
    sources = [word for word in words if word not in more]
    if len(sources) != 1:
        raise InputError(f"Give one SOURCE, not {len(sources)}. A mark is {_MARK.name}, with no spaces.")
    return sources[0], [*ground, *(_MARK.convert(word, None, None) for word in more)]


def _check_scales(scales: dict[str, Any], has_marks: bool) -> None:
    if has_marks and scales.keys() - {"camera_height"}:
        raise InputError("The marks give the scale. Only --camera-height and --fov go with --ground.")
    if not has_marks and len(scales) != 1:
        raise InputError(
            "Give marks with --ground, or one scale: --camera-height, --reference, --reference-track "
            "or --mean-height."
        )
    for value in scales.values():
        if not 0.01 <= (value[-1] if isinstance(value, tuple) else value) <= 10_000:
            raise InputError("The scale's length must be from 0.01 to 10000 metres.")


def _by_marks(
    settings: CameraSettings, state: str | None, marks: list[Mark], fov: float | None, scales: dict[str, Any]
) -> _Found:
    from live.cli.footage import Footage
    from live.measure.marks import from_marks

    still = Footage(settings, state, partial(click.echo, err=True)).still()
    pixels, places = [mark[:2] for mark in marks], [mark[2:] for mark in marks]
    return _Found(from_marks(pixels, places, still.size, still.pixel_aspect, fov, **scales), still, [], [])


def _by_motion(
    settings: CameraSettings, state: str | None, fov: float | None, scales: dict[str, Any]
) -> _Found:
    from live.measure import scale
    from live.measure.selfcalibration import AnglesUnknown, NotEnoughMotion, self_calibrate, straight_passes

    walk_recorder = _watch(settings, state)
    first, walks, passes = walk_recorder.first, walk_recorder.walks, walk_recorder.passes
    try:
        camera, covariance, walks = self_calibrate(walks, first.size, fov, first.pixel_aspect, passes)
    except NotEnoughMotion as error:
        also = "--fov, or " * (isinstance(error, AnglesUnknown) and not fov)
        raise InputError(f"{error} Or give {also}four marks with --ground.") from None
    if reference := scales.get("reference"):
        known = scale.by_reference(camera, reference[:2], reference[2:4], reference[4])
    elif track := scales.get("reference_track"):
        known = scale.by_track(camera, walks, int(track[0]), track[1])
    elif "mean_height" in scales:
        known = scale.by_mean_height(camera, walks, scales["mean_height"])
    else:
        known = scale.by_camera_height(scales["camera_height"])
    return _Found(scale.scaled(camera, covariance, known), first, walks, straight_passes(passes, camera))


def _watch(settings: CameraSettings, state: str | None) -> "WalkRecorder":
    from rich.console import Console
    from rich.progress import Progress

    from live.cli.footage import Footage
    from live.measure.silhouette import warm_up_silhouettes
    from live.measure.walk_recorder import WalkRecorder
    from live.tracking.targets.warmup import warm_up_automatic

    console = Console(stderr=True, markup=False, highlight=False)
    footage, walk_recorder = Footage(settings, state, console.print), None
    with (
        Progress(console=console, transient=True, disable=not console.is_terminal) as progress,
        contextlib.closing(footage.frames()) as frames,
    ):
        task = progress.add_task("Loading kernels", total=None)
        warm_up_automatic()
        warm_up_silhouettes()
        for frame in frames:
            if footage.source.live and not settings.seconds:
                raise InputError(_ENDLESS)
            if (settings.seconds and frame.pts > settings.seconds) or internal(frame).epoch:
                break
            walk_recorder = walk_recorder or WalkRecorder(frame, vehicles=True)
            if not walk_recorder.add(frame):
                console.print(f"The video cuts to another view at {frame.pts:.1f} s. Using what came before.")
                break
            done = frame.pts if settings.seconds else frame.frame
            total = settings.seconds or footage.source.length
            progress.update(task, completed=done, total=total, description=f"{walk_recorder.seen} targets")
    assert walk_recorder
    return walk_recorder
