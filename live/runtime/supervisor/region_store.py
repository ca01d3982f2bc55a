"""A camera's regions as they are now, and the file that keeps them."""

import contextlib
import secrets
from collections.abc import Callable, Sequence
from pathlib import Path

from msgspec.structs import replace

from live.bus.control import ChangeRegions, RegionList
from live.errors import InputError
from live.files.saving import dated_path, save_whole
from live.imaging.regions import Region, RegionEdit, Regions, digest
from live.runtime.settings.regions import RegionFile, read_regions, save_regions
from live.runtime.supervisor.camera_state import CameraState

_REGIONS = "regions.json"


class RegionStore:
    def __init__(self, state: CameraState) -> None:
        """Adds the stored regions to those of the flags, in the settings too."""
        self.state = state
        self._settings = settings = state.settings
        own = Path(settings.regions) if settings.regions else None
        source, self._file = own or state.remembered(_REGIONS), own or state.kept(_REGIONS)
        self._is_dated, self._is_saved = not self._file, bool(self._file and self._file.exists())
        self._contents = self._read()  # as this run last knew them
        self._first_size: Sequence[int] | None = None
        self._flags = {digest(flag): self._placed(flag) for flag in settings.first_regions.listed()}
        stored = read_regions(source) if source and source.exists() else RegionFile()
        if own and not (own.exists() or self._flags or settings.live):
            state.notices.append(f"{own} does not exist yet, so it gives no zones or lines.")
        self.regions = regions = self._with_flags(stored)
        """In shares, once there has been a frame."""
        regions.check()
        settings.zone, settings.line, settings.ignore = regions.zone, regions.line, regions.ignore
        self._used_ids = {region.id for region in (*regions.listed(), *self._flags.values())}

    def fit(self, first_size: Sequence[int]) -> None:
        self._first_size = first_size
        self.regions = self._in_shares(self.regions)
        for key, flag in self._flags.items():
            with contextlib.suppress(InputError):  # one that an edit has replaced need not fit
                self._flags[key] = flag.in_shares(first_size)
        self.state.keep_sizes(first_size)

    def adopt(self, regions: Regions) -> None:
        """From a cluster's launcher, which may not have heard of the first frame yet."""
        self.regions = self._in_shares(regions) if self._first_size else regions

    def after(self, change: ChangeRegions | RegionEdit) -> Regions:
        """What they would be after a control request, or a page's edit."""
        now = self.regions
        if isinstance(change, RegionEdit):
            return self._checked(change.applied_to(now))
        asked = Regions(
            now.zone if change.zone is None else change.zone,
            now.line if change.line is None else change.line,
            now.ignore if change.ignore is None else change.ignore,
        )
        return self._identified(self._checked(asked))

    def replace(self, regions: Regions, notify: Callable[[str], None]) -> None:
        """They take effect even if they cannot be saved."""
        self.regions, was_saved, listed = regions, self._is_saved, regions.listed()
        self._used_ids |= {region.id for region in listed}
        self._file = self._file or dated_path(self._settings.name, "-regions.json")
        flags = {key: flag.id if flag in listed else None for key, flag in self._flags.items()}
        try:
            self._keep_edits(self._file, notify)
            save_regions(self._file, regions, flags)
        except InputError as error:
            self._is_saved = False
            return notify(f"{error} The regions last only for this run.")
        self._is_saved, self._contents = True, self._read()
        if self._is_dated and not was_saved:
            notify(f"The regions are saved. To use them again, run with --regions {self._file}")

    def listing(self) -> RegionList:
        regions = self.regions
        return RegionList(
            regions.zone, regions.line, regions.ignore, str(self._file) if self._is_saved else None
        )

    def _with_flags(self, stored: RegionFile) -> Regions:
        """Whichever changed last wins: an edit holds until its flag is changed."""
        edited = [key for key in self._flags if key in stored.flags and stored.flags[key] is None]
        self.state.notices += [
            f"The {self._flags[key].title} was edited or deleted in an earlier run. That holds until you "
            "change its flag or its key in the launch file."
            for key in edited
        ]
        flags = [flag for key, flag in self._flags.items() if key not in edited]
        replaced = {name for flag in flags for name in (flag.id, flag.key)}
        # A region goes with its flag, except from the user's own file.
        withdrawn = [] if self._settings.regions else list(stored.flags.values())
        kept = [
            self._placed(region)
            for region in stored.listed()
            if replaced.isdisjoint((region.id, region.key)) and region.id not in withdrawn
        ]
        return Regions.of([*kept, *flags])

    def _placed(self, region: Region) -> Region:
        size = self.state.size_for(region.points, region.title)
        return region.in_shares(size) if size else region

    def _checked(self, regions: Regions) -> Regions:
        if regions != self.regions:
            regions.check()
        if not self._settings.automatic and any(area not in self.regions.ignore for area in regions.ignore):
            raise InputError("Ignored areas serve automatic targets. Run with --auto.")
        return self._in_shares(regions)

    def _identified(self, asked: Regions) -> Regions:
        """A request has no ids. A region is the same one if it has its name or, failing that, its points."""
        wanted, left = asked.listed(), {(one.kind, one.key): one for one in self.regions.listed()}
        same = {region.id: left.pop((region.kind, region.key), None) for region in wanted}
        regions = []
        for region in wanted:
            alike = (
                key for key, one in left.items() if (one.kind, one.points) == (region.kind, region.points)
            )
            if old := same[region.id] or left.pop(next(alike, (region.kind, "")), None):
                region = replace(region, id=old.id)
            elif region.id in self._used_ids:  # it must not get a deleted line's totals
                region = replace(region, id=secrets.token_hex(6))
            regions.append(region)
        return Regions.of(regions)

    def _read(self) -> bytes | None:
        try:
            return self._file.read_bytes() if self._file else None
        except OSError:
            return None

    def _keep_edits(self, file: Path, notify: Callable[[str], None]) -> None:
        if (contents := self._read()) and contents != self._contents:
            copy = dated_path(self._settings.name, "-edited.json", file.parent)
            save_whole(copy, contents)
            notify(f"{file} was edited during the run. That version is now {copy}")

    def _in_shares(self, regions: Regions) -> Regions:
        if self._first_size is None and regions.has_pixels:
            raise InputError(
                "The camera has sent no frame yet, so regions in pixels have no place. Try later."
            )
        return regions.in_shares(self._first_size or (1, 1))
