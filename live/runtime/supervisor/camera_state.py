"""What the state folder remembers of one camera, apart from the regions themselves."""

import contextlib
import fcntl
import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
from msgspec.structs import replace

from live.errors import InputError
from live.files.saving import dated_path, opened_folder, save_whole
from live.files.state import StateFolder
from live.files.text import read_text
from live.history.entries import Origin
from live.history.reading import FILE, check_version
from live.imaging.polygons import Points, in_shares, is_in_pixels
from live.imaging.regions import PRIVACY_MASK, digest
from live.runtime.settings.camera import DEFAULT_NAME, CameraSettings

_CALIBRATION, _SIZES = "calibration.json", "sizes.json"
_FINGERPRINT_BYTES = 2**20


class CameraState:
    def __init__(
        self, settings: CameraSettings, origin: Origin, folder: Path | None = None, keeps: bool = False
    ) -> None:
        """Brings what `folder` remembers into `settings`. Unless it `keeps`, the folder is only read."""
        self.settings, self.origin, self._folder, self._keeps = settings, origin, folder, keeps
        self._has_own_calibration = bool(settings.calibration)
        self._sizes = self._read_sizes()
        self._in_use: dict[str, str] = {}
        self.notices: list[str] = []
        """To be said once the run has proved good."""
        if not settings.calibration and (file := self.remembered(_CALIBRATION)):
            settings.calibration = str(file)
        self.is_scale_remembered = bool(settings.calibration) and not self._has_own_calibration
        settings.privacy = [
            in_shares(mask, size, PRIVACY_MASK) if (size := self.size_for(mask, PRIVACY_MASK)) else mask
            for mask in settings.privacy
        ]

    def remembered(self, name: str) -> Path | None:
        return self._folder / name if self._folder and (self._folder / name).exists() else None

    def kept(self, name: str) -> Path | None:
        """Where a file is to be saved, if this run keeps anything."""
        return self._folder / name if self._folder and self._keeps else None

    def keep_scale(self, calibration: bytes) -> tuple[Path, bool]:
        """Gives its file, and whether the next run finds it there unasked. A user's own is never changed."""
        kept = None if self._has_own_calibration else self.kept(_CALIBRATION)
        save_whole(file := kept or dated_path(self.settings.name, ".json"), calibration)
        return file, kept is not None

    def size_for(self, points: Points, title: str) -> Sequence[int] | None:
        """For points in pixels, the frame that they were made for: the one that they were first used on."""
        if not is_in_pixels(points):
            return None
        self._in_use[digest(points)] = title
        return self._sizes.get(digest(points))

    def keep_sizes(self, first_size: Sequence[int]) -> None:
        """Takes the size of the run's first frame, once every shape has been found to lie on it."""
        width, height = first_size
        sizes = dict.fromkeys(self._in_use, (width, height)) | self._sizes
        self.notices += [
            f"The {title} is in pixels of a {sizes[key][0]}x{sizes[key][1]} frame, as on its first run, and "
            f"is scaled to {width}x{height}. If it is meant for this size, change one of its numbers."
            for key, title in self._in_use.items()
            if sizes[key] != (width, height)
        ]
        if sizes != self._sizes and (file := self.kept(_SIZES)):
            self._sizes = sizes
            try:
                save_whole(file, msgspec.json.encode(sizes))
            except InputError as error:
                self.notices.append(f"{error} The size that pixels refer to is not remembered.")

    def _read_sizes(self) -> dict[str, tuple[int, int]]:
        file = self.remembered(_SIZES)
        try:
            return msgspec.json.decode(read_text(file), type=dict[str, tuple[int, int]]) if file else {}
        except msgspec.DecodeError:
            raise InputError(f"{file} is damaged. Delete it, and check any privacy mask in pixels.") from None


@contextlib.contextmanager
def camera_state(
    settings: CameraSettings, state: str | None, is_viewed: bool, run_folder: Path = Path()
) -> Iterator[CameraState]:
    """Holds the camera's folder for this run, unless another run has it."""
    name = _folder_name(settings)
    source = str(settings.location) if settings.location.kind == "url" else settings.location.identity
    clips = settings.clips and os.path.abspath(settings.clips)
    source = source.encode(errors="replace").decode()
    temporary = Origin(
        name, str(run_folder / FILE), False, source, clips, settings.filmed_at, _fingerprint(settings)
    )
    folder, blank = None, CameraState(settings, temporary)
    if settings.live or is_viewed or state is not None:  # a plain run on a file stays repeatable
        try:
            folder = StateFolder(state).folder("cameras", name)
        except InputError as error:
            if state is not None:
                raise
            blank.notices.append(f"{error} This run keeps nothing.")
    if folder is None:
        yield blank
        return
    with opened_folder(folder) as handle:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            keeps = True
        except BlockingIOError:
            keeps = False
        check_version(history := folder.parents[1] / FILE)
        origin = replace(temporary, file=str(history), is_kept=True) if keeps else temporary
        found = CameraState(settings, origin, folder, keeps)
        if not keeps:
            found.notices.append("This camera is already running, so this run keeps nothing.")
        yield found


def _fingerprint(settings: CameraSettings) -> str:
    if settings.start is not None and os.path.isfile(settings.source):
        with contextlib.suppress(OSError), open(settings.source, "rb") as file:
            head = hashlib.sha256(file.read(_FINGERPRINT_BYTES)).hexdigest()[:16]
            return f"{head}-{file.seek(0, os.SEEK_END)}"
    return ""


def _folder_name(settings: CameraSettings) -> str:
    """Readable, and safe on any file system. Only the digest tells cameras apart."""
    known_by = settings.location.identity if settings.name == DEFAULT_NAME else None
    readable = re.sub(r"[^a-z0-9]+", "-", settings.name.lower())
    return f"{readable}-{digest([settings.name, known_by])}".lstrip("-")
