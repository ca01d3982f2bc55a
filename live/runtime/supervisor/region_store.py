"""A camera's regions as they are now, and the file that keeps them."""

from collections.abc import Callable, Sequence
from pathlib import Path

from live.bus.control import ChangeRegions, RegionList
from live.errors import InputError
from live.files.saving import dated_path, save_whole
from live.imaging.regions import Regions
from live.runtime.settings.camera import CameraSettings
from live.runtime.settings.regions import save_regions


class RegionStore:
    def __init__(self, settings: CameraSettings, notify: Callable[[str], None]) -> None:
        self._settings, self._notify = settings, notify
        self.regions = settings.first_regions
        """In shares, once there has been a frame."""
        self._file = Path(settings.regions) if settings.regions else None
        self._is_saved = bool(self._file and self._file.exists())
        self._contents = self._read()  # as this run last knew them
        self._first_size: Sequence[int] | None = None

    def fit(self, first_size: Sequence[int]) -> None:
        self._first_size = first_size
        self.regions = self._in_shares(self.regions)

    def requested(self, request: ChangeRegions) -> Regions:
        """What they would be after this request."""
        now = self.regions
        regions = Regions(
            now.zone if request.zone is None else request.zone,
            now.line if request.line is None else request.line,
            now.ignore if request.ignore is None else request.ignore,
        )
        if regions != now:
            regions.check()
        if not self._settings.automatic and any(area not in now.ignore for area in regions.ignore):
            raise InputError("Ignored areas serve automatic targets. Run with --auto.")
        return self._in_shares(regions)

    def replace(self, regions: Regions) -> None:
        """They take effect even if they cannot be saved."""
        self.regions, was_saved = regions, self._is_saved
        self._file = self._file or dated_path(self._settings.name, "-regions.json")
        try:
            self._keep_edits(self._file)
            save_regions(self._file, regions)
        except InputError as error:
            self._is_saved = False
            return self._notify(f"{error} The regions last only for this run.")
        self._is_saved, self._contents = True, self._read()
        if not (was_saved or self._settings.regions):
            self._notify(
                f"The regions are saved. To keep them, replace their flags with --regions {self._file}"
            )

    def listing(self) -> RegionList:
        regions = self.regions
        return RegionList(
            regions.zone, regions.line, regions.ignore, str(self._file) if self._is_saved else None
        )

    def _read(self) -> bytes | None:
        try:
            return self._file.read_bytes() if self._file else None
        except OSError:
            return None

    def _keep_edits(self, file: Path) -> None:
        if (contents := self._read()) and contents != self._contents:
            copy = dated_path(self._settings.name, "-edited.json", file.parent)
            save_whole(copy, contents)
            self._notify(f"{file} was edited during the run. That version is now {copy}")

    def _in_shares(self, regions: Regions) -> Regions:
        if self._first_size is None and regions.has_pixels:
            raise InputError(
                "The camera has sent no frame yet, so regions in pixels have no place. Try later."
            )
        return regions.in_shares(self._first_size or (1, 1))
