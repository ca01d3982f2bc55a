"""One camera as the control port, the terminal and the shared nodes see it, wherever its nodes run."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from live.bus.control import ChangeRegions, RegionList, Request, SavedScale
from live.bus.internal import RecordingState
from live.bus.messages import Health
from live.imaging.regions import RegionEdit, Regions
from live.runtime.settings.camera import CameraSettings
from live.runtime.supervisor.camera_output import CameraOutput
from live.runtime.supervisor.region_store import RegionStore

Respond = Callable[[bytes], None]


class Camera(ABC):
    def __init__(
        self, settings: CameraSettings, regions: RegionStore, output: CameraOutput, say: Callable[[str], None]
    ) -> None:
        self.settings, self.region_store, self.output, self._say = settings, regions, output, say
        self.state = regions.state
        self.total: int | None = None
        """A file's length in frames."""
        self.status = 0
        self.error = self.news = ""
        self.feeds_browser = False
        """Whether an open browser needs its every message."""

    def notify(self, text: str) -> None:
        text = self.settings.location.scrub(text)
        self.news = text.partition("\n")[0]
        self._say(f"{self.settings.name}: {text}")

    def health_of(self, node: str) -> Health:
        return next(one for one in self.health if one.node == node)

    @property
    def is_waiting(self) -> bool:
        """For its source, or for a machine."""
        capture = self.health_of("capture")
        return capture.state != "failed" and capture.reason is not None

    def recalibrate(self, calibration: bytes) -> SavedScale:
        file, is_remembered = self.state.keep_scale(calibration)
        self.use_calibration(str(file))
        hint = f"It is kept in {file}" if is_remembered else f"To use it again, run with --calibration {file}"
        self.notify(f"The scale is set. {hint}")
        return SavedScale(str(file), is_remembered)

    def change_regions(self, change: ChangeRegions | RegionEdit) -> RegionList:
        if (regions := self.region_store.after(change)) != self.region_store.regions:
            self.use_regions(regions)
            self.region_store.replace(regions, self.notify)
        return self.region_store.listing()

    @property
    @abstractmethod
    def health(self) -> list[Health]: ...

    @property
    @abstractmethod
    def over(self) -> bool: ...

    @property
    @abstractmethod
    def frames(self) -> int: ...

    @property
    @abstractmethod
    def tracking(self) -> bool:
        """Whether it has published any tracks."""

    @property
    @abstractmethod
    def recording(self) -> RecordingState: ...

    @abstractmethod
    def ask(self, request: Request, data: bytes, respond: Respond) -> None:
        """Has a node answer a control request, which came as `data`, now or later. May raise InputError."""

    @abstractmethod
    def use_regions(self, regions: Regions) -> None:
        """Gives them to its nodes, or raises InputError."""

    @abstractmethod
    def use_calibration(self, file: str) -> None: ...

    @abstractmethod
    def set_watched(self, watched: bool) -> None:
        """Says whether a browser is open."""

    def call_view(self, call: bytes, respond: Respond) -> None:
        """Puts a call of the viewer's to the camera's machine, if that is another."""
        raise NotImplementedError

    @abstractmethod
    def watch(self) -> None:
        """Called a few times a second, for whatever depends on the clock."""

    @abstractmethod
    def stop(self) -> None:
        """Ends capture, and lets the frames under way reach the recording."""

    @abstractmethod
    def abandon(self) -> None: ...
