"""`livetrack calibrate`."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from live.bus.internal import internal
from live.cli import options
from live.errors import InputError, RunError
from live.files.saving import check_writable, save_whole
from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.camera_state import camera_state

if TYPE_CHECKING:
    from live.measure.walk_recorder import WalkRecorder

_ENDLESS = "A live camera never ends, so say how long to watch: --seconds 120."
_METRES = options.Range(0.01, 10_000)


@click.command("calibrate")
@click.argument("source")
@click.option(
    "--out",
    type=options.PATH,
    required=True,
    metavar="FILE.json",
    help="A picture goes beside it, as FILE.jpg.",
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
    source: str,
    out: Path,
    camera_height: float | None,
    reference: tuple[float, ...] | None,
    reference_track: tuple[float, ...] | None,
    mean_height: float | None,
    fov: float | None,
    seconds: float | None,
    state: str | None,
    overwrite: bool,
    **flags: Any,
) -> None:
    """Find a camera's geometry from people walking or vehicles driving. Give one scale."""
    given = [value for value in (camera_height, reference, reference_track, mean_height) if value]
    if len(given) != 1:
        raise InputError("Give one scale: --camera-height, --reference, --reference-track or --mean-height.")
    if not 0.01 <= (given[0][-1] if isinstance(given[0], tuple) else given[0]) <= 10_000:
        raise InputError("The scale's length must be from 0.01 to 10000 metres.")
    settings = options.one_camera({"source": source, "seconds": seconds, **flags})
    if settings.live and not seconds and not settings.location.scheme.startswith("http"):
        raise InputError(_ENDLESS)
    if out.suffix.lower() != ".json":
        raise InputError(f"A calibration is JSON, so {out} must end in .json.")
    for path in (out, out.with_suffix(".jpg")):
        check_writable(path, overwrite)

    import cv2

    from live.measure import scale
    from live.measure.selfcalibration import AnglesUnknown, self_calibrate, straight_passes
    from live.video.recording.calibration_picture import draw_calibration

    with camera_state(settings, state, is_viewed=False) as remembered:  # the size that its masks are for
        walk_recorder = _watch(settings, state)
        remembered.keep_sizes(walk_recorder.first.size)
    first, walks, passes = walk_recorder.first, walk_recorder.walks, walk_recorder.passes
    try:
        camera, covariance, walks = self_calibrate(walks, first.size, fov, first.pixel_aspect, passes)
    except AnglesUnknown as error:
        raise InputError(f"{error}{'' if fov else ' Or give --fov.'}") from None
    passes = straight_passes(passes, camera)
    if reference:
        known = scale.by_reference(camera, reference[:2], reference[2:4], reference[4])
    elif reference_track:
        known = scale.by_track(camera, walks, int(reference_track[0]), reference_track[1])
    elif mean_height:
        known = scale.by_mean_height(camera, walks, mean_height)
    else:
        known = scale.by_camera_height(camera_height or 0)
    calibration = scale.scaled(camera, covariance, known, first.levels[first.overview][0].copy())
    calibration.save(out)
    picture = draw_calibration(first, calibration.camera, walks, passes)
    save_whole(out.with_suffix(".jpg"), cv2.imencode(".jpg", picture)[1].tobytes())
    for name, sigma in zip(
        ("focal_px", "tilt_deg", "roll_deg", "height_m"), calibration.covariance.diagonal() ** 0.5
    ):
        click.echo(f"{name:9} {getattr(calibration.camera, name):8.2f} ± {sigma:.2f}")
    used = f"{len(walks)} walks" + (f" and {len(passes)} vehicles' passes" if passes else "")
    click.echo(f"Saved {out}, from {used}. Look at {out.with_suffix('.jpg')} to check it.")


def _watch(settings: CameraSettings, state: str | None) -> "WalkRecorder":
    from rich.console import Console
    from rich.progress import Progress

    from live.imaging.picture import Picture
    from live.imaging.privacy import PrivacyMasks
    from live.measure.silhouette import warm_up_silhouettes
    from live.measure.walk_recorder import WalkRecorder
    from live.tracking.targets.warmup import warm_up_automatic
    from live.video.sources.clock import Clock
    from live.video.sources.opening import open_source
    from live.video.sources.source import SourceDown

    console = Console(stderr=True, markup=False, highlight=False)
    source = open_source(settings.location, console.print, settings.source_options(state))
    clock, walk_recorder, masks = Clock(settings.name, settings.live), None, None
    with (
        Progress(console=console, transient=True, disable=not console.is_terminal) as progress,
        contextlib.closing(source.frames()) as frames,
    ):
        task = progress.add_task("Loading kernels", total=None)
        warm_up_automatic()
        warm_up_silhouettes()
        try:
            for decoded in frames:
                clock.live = bool(source.live)  # of an HTTP address, that is known only now
                if clock.live and not settings.seconds:
                    raise InputError(_ENDLESS)
                frame = clock.tick(decoded)
                if (settings.seconds and frame.pts > settings.seconds) or internal(frame).epoch:
                    break
                masks = masks or PrivacyMasks(settings.privacy, frame.size)
                frame.attach(Picture.from_planes(masks.blank(decoded.planes)))
                walk_recorder = walk_recorder or WalkRecorder(frame, vehicles=True)
                if not walk_recorder.add(frame):
                    console.print(
                        f"The video cuts to another view at {frame.pts:.1f} s. Using what came before."
                    )
                    break
                done, total = (
                    (frame.pts, settings.seconds) if settings.seconds else (frame.frame, source.length)
                )
                progress.update(
                    task, completed=done, total=total, description=f"{walk_recorder.seen} targets"
                )
        except SourceDown as error:
            if not walk_recorder:
                raise RunError(f"{settings.location} {error}.") from None
            console.print(f"{settings.location} {error}. Using what was seen.")
    assert walk_recorder
    return walk_recorder
