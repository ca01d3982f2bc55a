"""Turns one camera's messages into what the broker should have."""

import msgspec
from paho.mqtt.client import topic_matches_sub

from live.bus.commands import CameraStatus
from live.bus.internal import internal
from live.bus.messages import Events
from live.mqtt import discovery
from live.mqtt.outbox import Outbox
from live.mqtt.topics import OFFLINE, ONLINE, CameraTopics


class CameraStates:
    def __init__(
        self, topics: CameraTopics, discovery_prefix: str, status: CameraStatus, outbox: Outbox
    ) -> None:
        self.topics, self.status = topics, status
        self._discovery_prefix, self._outbox = discovery_prefix, outbox
        self._last: Events | None = None
        """Since the camera last came up. Before it, the counts may be anything."""
        self._wanted: set[str] = set()
        self._describe()

    @property
    def filters(self) -> list[str]:
        """They match the topics that come and go with regions."""
        topics = self.topics
        return [
            discovery.config_topic(self._discovery_prefix, topics),
            topics.zone("+"),
            topics.line("+", "+"),
        ]

    def take_status(self, status: CameraStatus) -> None:
        before, self.status = self.status, status
        if _is_up(before) and not _is_up(status):
            self._last = None
        if status.regions != before.regions:
            self._describe()
        self._set_counts()

    def take_events(self, message: Events) -> None:
        self._last, clip = message, {"clip": message.clip} if message.clip else {}
        self._set_counts()
        if snapshot := internal(message).snapshot:
            self._outbox.set_snapshot(self.topics.snapshot, snapshot)
        for event in message.events:
            fields = {**msgspec.to_builtins(event), "camera": message.camera, "time": message.time, **clip}
            self._outbox.add_event(self.topics.events, msgspec.json.encode(fields))

    def move_to(self, topics: CameraTopics) -> None:
        for topic in (*self._wanted, self.topics.targets, self.topics.available):
            self._outbox.disown(topic)
        self._outbox.readdress(self.topics.of(""), topics.of(""))
        self.topics, self._wanted = topics, set()
        self._describe()

    def tidy(self, topic: str) -> None:
        """Withdraws a retained topic that an earlier run left for a region that is gone."""
        if topic not in self._wanted and any(topic_matches_sub(filter, topic) for filter in self.filters):
            self._outbox.withdraw(topic)

    def go_offline(self) -> None:
        self._outbox.set_state(self.topics.available, OFFLINE)

    def _describe(self) -> None:
        states = {self.topics.source: self.status.source.encode()}
        states |= discovery.configs(self._discovery_prefix, self.topics, self.status.regions)
        for topic, payload in states.items():
            self._outbox.set_state(topic, payload)
        before, self._wanted = self._wanted, {*states, *self._counts(Events())}
        for topic in before - self._wanted:
            self._outbox.withdraw(topic)
        self._set_counts()

    def _set_counts(self) -> None:
        if self._last:
            counts = {self.topics.targets: internal(self._last).targets, **self._counts(self._last)}
            for topic, count in counts.items():
                if count is not None:
                    self._outbox.set_state(topic, b"%d" % count)
        self._outbox.set_state(
            self.topics.available, ONLINE if self._last and _is_up(self.status) else OFFLINE
        )

    def _counts(self, last: Events) -> dict[str, int | None]:
        """None for a region that the message does not know yet, such as one just renamed."""
        regions, inside = self.status.regions, {name: len(ids) for name, ids in last.zones.items()}
        return {self.topics.zone(name): inside.get(name) for name in regions.zone} | {
            self.topics.line(name, direction): last.lines.get(name, {}).get(direction)
            for name in regions.line
            for direction in ("in", "out")
        }


def _is_up(status: CameraStatus) -> bool:
    return status.state == "running" and not status.ended
