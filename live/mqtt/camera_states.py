"""Turns one camera's messages into what the broker should have."""

from collections.abc import Sequence

import msgspec
from paho.mqtt.client import topic_matches_sub

from live.bus.internal import internal
from live.bus.messages import Events
from live.bus.protocol import CameraStatus
from live.history.entries import Entry
from live.history.today import Today
from live.labels import plain_label
from live.mqtt import discovery
from live.mqtt.outbox import Outbox, Publication
from live.mqtt.topics import OFFLINE, ONLINE, CameraTopics


class CameraStates:
    def __init__(
        self,
        topics: CameraTopics,
        discovery_prefix: str,
        source: str,
        status: CameraStatus,
        outbox: Outbox,
        today: Today,
        labels: Sequence[str],
    ) -> None:
        """`source` is a digest that tells it from other runs' cameras of its name."""
        self.topics, self.source, self.status = topics, source, status
        self._labels = labels
        self._snapshot: bytes | None = None
        self._discovery_prefix, self._outbox, self._today = discovery_prefix, outbox, today
        self._last: Events | None = None
        """Since the camera last came up. Before it, the counts may be anything."""
        self._wanted: set[str] = set()
        self._describe()

    @property
    def filters(self) -> list[str]:
        """They match the topics that come and go with regions."""
        return [discovery.config_topic(self._discovery_prefix, self.topics), *self.topics.of_regions]

    def take_status(self, status: CameraStatus) -> None:
        before, self.status = self.status, status
        if _is_up(before) and not _is_up(status):
            self._last = None
        if status.regions != before.regions:
            self._describe()
        self._set_counts()

    def take_counts(self, message: Events) -> None:
        self._last = message
        self._today.hear(message)
        self._set_counts()

    def publications(self, entries: Sequence[Entry]) -> list[Publication]:
        """A snapshot is sent once: to Home Assistant, each arrival is a new picture."""
        found = []
        for entry in entries:
            fields = msgspec.to_builtins(entry.event)
            del fields["frame"], fields["pts"]
            found.append(Publication(self.topics.events, msgspec.json.encode(fields), retain=False))
        newest = next((entry.snapshot for entry in reversed(entries) if entry.snapshot), self._snapshot)
        if newest and newest != self._snapshot:
            self._snapshot = newest
            found.insert(0, Publication(self.topics.snapshot, newest, retain=True, is_snapshot=True))
        return found

    def move_to(self, topics: CameraTopics) -> None:
        for topic in (*self._wanted, self.topics.targets, self.topics.problems, self.topics.available):
            self._outbox.disown(topic)
        self.topics, self._wanted = topics, set()
        self._describe()

    def tidy(self, topic: str) -> None:
        """Withdraws a retained topic that an earlier run left for a region that is gone."""
        if topic not in self._wanted and any(topic_matches_sub(filter, topic) for filter in self.filters):
            self._outbox.withdraw(topic)

    def go_offline(self) -> None:
        self._outbox.set_state(self.topics.available, OFFLINE)

    def _describe(self) -> None:
        states = {self.topics.source: self.source.encode()}
        states |= discovery.configs(self._discovery_prefix, self.topics, self.status.regions, self._labels)
        for topic, payload in states.items():
            self._outbox.set_state(topic, payload)
        before, self._wanted = self._wanted, {*states, *self._counts(Events())}
        for topic in before - self._wanted:
            self._outbox.withdraw(topic)
        self._set_counts()

    def _set_counts(self) -> None:
        self._outbox.set_state(self.topics.problems, msgspec.json.encode(self.status.faults))
        if self._last:
            counts = {self.topics.targets: internal(self._last).targets, **self._counts(self._last)}
            for topic, count in counts.items():
                if count is not None:
                    self._outbox.set_state(topic, b"%d" % count)
        self._outbox.set_state(
            self.topics.available, ONLINE if self._last and _is_up(self.status) else OFFLINE
        )

    def _counts(self, last: Events) -> dict[str, int | None]:
        """None for a zone that the message does not know yet, such as one just renamed."""
        regions, inside = self.status.regions, {name: len(ids) for name, ids in last.zones.items()}
        return (
            {self.topics.zone(name): inside.get(name) for name in regions.zone}
            | self._by_label(last)
            | {
                self.topics.total(region.name, of): total
                for region in regions.listed()
                if region.name
                for of, total in self._today.totals(region, self.status.live).items()
            }
        )

    def _by_label(self, last: Events) -> dict[str, int | None]:
        counts: dict[str, int | None] = {}
        for label in self._labels:
            ids = {id for id, own in internal(last).labels.items() if plain_label(own) == label}
            counts[self.topics.label(label)] = len(ids)
            for zone in self.status.regions.zone:
                inside = last.zones.get(zone)
                counts[self.topics.label(label, zone)] = (
                    None if inside is None else len(ids.intersection(inside))
                )
        return counts


def _is_up(status: CameraStatus) -> bool:
    return status.state == "running" and not status.ended
