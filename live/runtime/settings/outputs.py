"""Checks, before anything runs, that a launch can write its files and will destroy none."""

from pathlib import Path

from live.bus.topics import LOGGED
from live.errors import InputError
from live.files.logs import log_path
from live.files.saving import check_writable
from live.runtime.settings.camera import Launch


def check_outputs(launch: Launch) -> None:
    claimed = {Path(camera.source).resolve(): "a source" for camera in launch.cameras}
    for camera in launch.cameras:
        paths = [log_path(camera.log, topic) for topic in LOGGED] if camera.log else []
        if camera.record:
            if Path(camera.record).suffix.lower() != ".mp4":
                raise InputError(f"Recordings are MP4, so {camera.record} must end in .mp4.")
            paths.append(Path(camera.record))
        for path in paths:
            if path.resolve() in claimed:
                raise InputError(f"Cannot write {path}: it is also {claimed[path.resolve()]}.")
            claimed[path.resolve()] = f"an output of {camera.name}"
            # Segments are numbered on from those already there, so none is replaced.
            check_writable(path, camera.overwrite or bool(camera.segment and path.suffix != ".jsonl"))
