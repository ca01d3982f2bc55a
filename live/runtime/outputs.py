"""Checks, before anything runs, that a launch can write its files and will destroy none."""

import os
from pathlib import Path

from live.errors import InputError
from live.log import log_paths
from live.runtime.settings import Launch


def check_outputs(launch: Launch) -> None:
    claimed = {Path(camera.source).resolve(): "a source" for camera in launch.cameras}
    for camera in launch.cameras:
        paths = list(log_paths(camera.log).values()) if camera.log else []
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


def check_writable(path: Path, overwrite: bool) -> None:
    try:
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    if nearest == path and path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if nearest == path and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or add --overwrite.")
    if nearest != path and not nearest.is_dir():
        raise InputError(f"Cannot write {path}: {nearest} is not a folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied.")
