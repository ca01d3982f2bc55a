"""One camera as the control port, the terminal and the shared nodes see it, wherever its nodes run."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

from msgspec.structs import replace

from live.bus.control import ChangeRegions, RegionList, SavedScale
from live.bus.link import message_parts, read_message
from live.bus.messages import Health
from live.bus.protocol import Ask, Conditions
from live.bus.questions import Respond
from live.bus.topics import topic_row
from live.files.logs import Log
from live.imaging.regions import RegionEdit
from live.runtime.node_table import NODES
from live.runtime.supervisor.mailbox import Parts
from live.runtime.supervisor.region_store import RegionStore

_SOURCE = next(row.name for row in NODES if row.is_source)
_HEADLINE = next(row.name for row in NODES if row.is_headline)


class Outlet(Protocol):
    """All that lies beyond the cameras: the run's own ports and shared nodes, or a cluster's launcher."""

    def publish(self, camera: "Camera", topic: str, parts: Parts) -> None: ...

    def save(self, node: str, changes: Mapping[str, bytes | None]) -> None:
        """Takes the changes to the checkpoint of a camera's node."""

    def ask(self, question: Ask, respond: Respond) -> None: ...

    def notify(self, camera: "Camera", text: str) -> None: ...

    def watch(self, signals: int) -> bool:
        """Called a few times a second. Says whether the run should wait for it, if every camera has ended."""

    def flush(self) -> None:
        """Called whenever all that had arrived has been handled."""


def faults_of(health: Iterable[Health]) -> dict[str, str]:
    """For each node that is not working, why."""
    return {one.node: one.reason for one in health if one.reason and one.state != "running"}


class Camera(ABC):
    saved: dict[str, dict[str, bytes]]
    """Each node's checkpoint."""

    def __init__(self, regions: RegionStore, outlet: Outlet, log: Log | None = None) -> None:
        self.region_store, self.state, self.outlet, self.log = regions, regions.state, outlet, log
        self.settings = settings = self.state.settings
        self.conditions = Conditions(
            settings.live, regions.regions, settings.calibration, self.state.is_scale_remembered
        )
        self.frames, self.tracking = 0, False
        self.total: int | None = None
        """A file's length in frames."""
        self.status, self.error, self.news = 0, "", ""
        self._last: dict[str, Parts] = {}
        self.summary: list[str] = []
        if log:
            log.pause.tell = self._tell_of_log

    @property
    def source(self) -> Health:
        return next(one for one in self.health if one.node == _SOURCE)

    @property
    def headline(self) -> Health:
        return next(one for one in self.health if one.node == _HEADLINE)

    def notify(self, text: str) -> None:
        text = self.settings.scrub(text)
        self.news = text.partition("\n")[0]
        self.outlet.notify(self, text)

    def degrade(self, error: str) -> None:
        self.notify(f"{error} Tracking goes on.")
        if not self.conditions.live:  # a batch job must not pass for complete
            self.status = self.status or 1

    def publish(self, topic: str, parts: Parts) -> None:
        if topic_row(topic).closing:
            self._last[topic] = parts
        self.outlet.publish(self, topic, parts)

    def write_log(self, topic: str, parts: Parts) -> None:
        if (log := self.log) and topic_row(topic).is_logged:
            log.write(topic, parts[1], self.conditions.live)

    @property
    def log_health(self) -> list[Health]:
        """The log is no node, but is listed as one while it is not being written."""
        reason = self.log and self.log.pause.reason
        return (
            [Health(camera=self.settings.name, node="log", state="reconnecting", reason=reason)]
            if reason
            else []
        )

    def _tell_of_log(self, reason: str | None) -> None:
        assert self.log
        if self.conditions.live:
            return self.notify(self.log.pause.news())
        log, self.log = self.log, None
        log.close()
        self.degrade(str(reason))

    def close_topics(self) -> None:
        """Once its nodes have ended."""
        for topic, parts in list(self._last.items()):
            row, last = topic_row(topic), read_message(parts, topic_row(topic).kind)
            self.summary += row.summary(last) if row.summary else []
            if row.closing and (closing := row.closing(last)):
                self.publish(topic, message_parts(closing))
        self._last.clear()

    def change(self, **conditions: Any) -> None:
        self.conditions = replace(self.conditions, **conditions)
        self.settings.calibration = self.conditions.calibration
        self.review()

    def recalibrate(self, calibration: bytes) -> SavedScale:
        file, is_remembered = self.state.keep_scale(calibration)
        self._share(str(file), calibration)
        self.change(calibration=str(file), scale_edits=self.conditions.scale_edits + 1)
        hint = f"It is kept in {file}" if is_remembered else f"To use it again, run with --calibration {file}"
        self.notify(f"The scale is set. {hint}")
        return SavedScale(str(file), is_remembered)

    def change_regions(self, change: ChangeRegions | RegionEdit) -> RegionList:
        if (regions := self.region_store.after(change)) != self.region_store.regions:
            self.change(regions=regions)
            self.region_store.replace(regions, self.notify)
        return self.region_store.listing()

    def _share(self, file: str, content: bytes) -> None:  # noqa: B027
        """Makes a file that has just been saved here known to its nodes' machine."""

    @property
    def is_refused(self) -> bool:
        """Whether its source has refused its first start. It is tried again only while other cameras run."""
        return False

    def give_up(self) -> None:  # noqa: B027
        """Ends with that refusal."""

    @property
    @abstractmethod
    def health(self) -> list[Health]: ...

    @property
    @abstractmethod
    def over(self) -> bool: ...

    @abstractmethod
    def review(self) -> None:
        """Tells its nodes of the conditions."""

    @abstractmethod
    def ask(self, question: Ask, respond: Respond) -> None:
        """Has one of its nodes answer, now or later."""

    @abstractmethod
    def watch(self) -> None:
        """Called a few times a second, for whatever depends on the clock."""

    @abstractmethod
    def stop(self) -> None:
        """Ends its source, and lets the frames under way reach the recording."""

    @abstractmethod
    def abandon(self) -> None: ...
