"""Checks, before anything runs, that a launch can write its files and will destroy none."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from live.bus.messages import Detections, Events
from live.bus.topics import TOPICS
from live.errors import InputError, NotYet
from live.files.logs import Log, LogSource, log_path
from live.files.numbering import existing_parts
from live.files.saving import check_folder, check_writable
from live.runtime.settings.broker import Broker
from live.runtime.settings.camera import CameraSettings, Launch

_LOGGED = [topic for topic, row in TOPICS.items() if row.is_logged]
_ALWAYS_LOGGED = [topic for topic in _LOGGED if topic not in (Events.topic, Detections.topic)]


def open_log(camera: CameraSettings) -> Log | None:
    if not camera.log:
        return None
    file = camera.location.identity if camera.location.kind == "file" else None
    source = LogSource(
        camera=camera.name,
        file=file and file.encode(errors="replace").decode(),
        start=camera.filmed_at,
        privacy=[list(mask) for mask in camera.privacy],
    )
    return Log(camera.log, _LOGGED, _ALWAYS_LOGGED, camera.bounds, source)


def check_outputs(launch: Launch, is_local: bool = True) -> None:
    """Of cameras on other machines it checks only for clashes, and the regions, which this machine keeps."""
    if launch.mqtt is not None:
        Broker.parse(launch.mqtt)
    claimed = {Path(camera.source).resolve(): "a source" for camera in launch.cameras}
    for camera in launch.cameras:
        way = (
            "--record-from"
            if camera.record_from
            else camera.copy and not camera.location.is_onvif and "--copy"
        )
        if way and not (camera.record or camera.clips or launch.view):  # the viewer can record
            raise InputError(f"{camera.name}: {way} is a way to record. Add --record or --clips.")
        for path, may_exist in _outputs(
            camera, bool(camera.zone or camera.line or camera.clips or launch.mqtt or launch.notify)
        ):
            _claim(claimed, path, camera)
            if is_local:
                with _unless_waiting(camera):
                    check_writable(path, may_exist)
        if camera.regions:
            _claim(claimed, Path(camera.regions), camera)
            if not os.path.isfile(camera.regions):  # one that is only read may be locked
                check_writable(Path(camera.regions), True)
        if camera.clips:
            if claimed.get(Path(camera.clips).resolve()):
                raise InputError(
                    f"Cannot write in {camera.clips}: it is also {claimed[Path(camera.clips).resolve()]}."
                )
            if is_local:
                with _unless_waiting(camera):
                    check_folder(Path(camera.clips))
        has_live_log = camera.log and (camera.live or camera.location.kind == "url")
        if camera.max_disk and not (
            camera.record or camera.clips or has_live_log or launch.view is not False
        ):
            raise InputError(
                f"{camera.name}: --max-disk bounds footage, and a live log. Add --record or --clips."
            )


def _unless_waiting(camera: CameraSettings) -> contextlib.suppress:
    """A disk may be yet to be mounted, and its writer tries again."""
    return contextlib.suppress(*[NotYet] * (camera.wait and camera.live))


def _claim(claimed: dict[Path, str], path: Path, camera: CameraSettings) -> None:
    if path.resolve() in claimed:
        raise InputError(f"Cannot write {path}: it is also {claimed[path.resolve()]}.")
    claimed[path.resolve()] = f"an output of {camera.name}"


def _outputs(camera: CameraSettings, has_events: bool) -> Iterator[tuple[Path, bool]]:
    """Each with whether it may exist. Segments, and all that a live source writes, are numbered on."""
    may_exist = camera.overwrite or camera.live
    if camera.log:
        sparse = [Events.topic] * has_events + [Detections.topic] * camera.detects
        for topic in (*_ALWAYS_LOGGED, *sparse, LogSource.topic):
            yield log_path(camera.log, topic), may_exist
        if not may_exist:
            yield from (
                (path, False) for number, path in existing_parts(log_path(camera.log)).items() if number
            )
    if camera.record:
        if Path(camera.record).suffix.lower() != ".mp4":
            raise InputError(f"Recordings are MP4, so {camera.record} must end in .mp4.")
        yield Path(camera.record), may_exist or bool(camera.segment)
