"""Checks, before anything runs, that a launch can write its files and will destroy none."""

import os
from collections.abc import Iterator
from pathlib import Path

from live.bus.topics import TOPICS
from live.errors import InputError
from live.files.logs import Log, log_path
from live.files.saving import check_folder, check_writable
from live.runtime.settings.broker import Broker
from live.runtime.settings.camera import CameraSettings, Launch

_ALWAYS_LOGGED = [topic for topic, row in TOPICS.items() if row.is_logged and not row.is_stored]


def open_log(camera: CameraSettings) -> Log | None:
    return Log(camera.log, _ALWAYS_LOGGED, camera.overwrite) if camera.log else None


def check_outputs(launch: Launch, is_local: bool = True) -> None:
    """Of cameras on other machines it checks only for clashes, and the regions, which this machine keeps."""
    if launch.mqtt is not None:
        Broker.parse(launch.mqtt)
    claimed = {Path(camera.source).resolve(): "a source" for camera in launch.cameras}
    for camera in launch.cameras:
        if camera.copy and not (camera.record or camera.clips or launch.view):  # the viewer can record
            raise InputError(f"{camera.name}: --copy is a way to record. Add --record or --clips.")
        for path, may_exist in _outputs(
            camera, bool(camera.zone or camera.line or camera.clips or launch.mqtt)
        ):
            _claim(claimed, path, camera)
            if is_local:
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
                check_folder(Path(camera.clips))


def _claim(claimed: dict[Path, str], path: Path, camera: CameraSettings) -> None:
    if path.resolve() in claimed:
        raise InputError(f"Cannot write {path}: it is also {claimed[path.resolve()]}.")
    claimed[path.resolve()] = f"an output of {camera.name}"


def _outputs(camera: CameraSettings, has_events: bool) -> Iterator[tuple[Path, bool]]:
    if camera.log:
        for topic in [topic for topic in TOPICS if TOPICS[topic].is_logged] if has_events else _ALWAYS_LOGGED:
            yield log_path(camera.log, topic), camera.overwrite
    if camera.record:
        if Path(camera.record).suffix.lower() != ".mp4":
            raise InputError(f"Recordings are MP4, so {camera.record} must end in .mp4.")
        # Segments are numbered on from those already there, so none is replaced.
        yield Path(camera.record), camera.overwrite or bool(camera.segment)
