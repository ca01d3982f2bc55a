"""Turns one camera's messages into what the broker should have."""

import msgspec
from paho.mqtt.client import topic_matches_sub

from live.bus.commands import CameraStatus
from live.bus.internal import internal
from live.bus.messages import Events
from live.imaging.regions import Regions
from live.mqtt import discovery
from live.mqtt.outbox import Outbox
from live.mqtt.topics import OFFLINE, ONLINE, CameraTopics


class CameraStates:
    def __init__(self, topics: CameraTopics, outbox: Outbox) -> None:
        self._topics, self._outbox = topics, outbox
        self.filters = [discovery.config_topic(topics), topics.zone("+"), topics.line("+", "+")]
        """They match the topics that come and go with regions."""
        self._regions: Regions | None = None
        self._last: Events | None = None
        self._wanted: set[str] = set()

    def take_status(self, status: CameraStatus) -> None:
        if status.regions != self._regions:
            self._regions = regions = status.regions
            configs = discovery.configs(self._topics, regions)
            for topic, payload in configs.items():
                self._outbox.set_state(topic, payload)
            before, self._wanted = self._wanted, {*configs, *self._counts()}
            for topic in before - self._wanted:
                self._outbox.withdraw(topic)
            self._set_counts()
        is_up = status.state == "running" and not status.ended
        self._outbox.set_state(self._topics.available, ONLINE if is_up else OFFLINE)

    def take_events(self, message: Events) -> None:
        self._last, clip = message, {"clip": message.clip} if message.clip else {}
        self._outbox.set_state(self._topics.targets, b"%d" % internal(message).targets)
        self._set_counts()
        if snapshot := internal(message).snapshot:
            self._outbox.set_state(self._topics.snapshot, snapshot)
        for event in message.events:
            fields = {**msgspec.to_builtins(event), "camera": message.camera, "time": message.time, **clip}
            self._outbox.add_event(self._topics.events, msgspec.json.encode(fields))

    def tidy(self, topic: str) -> None:
        """Withdraws a retained topic that an earlier run left for a region that is gone."""
        ours = any(topic_matches_sub(filter, topic) for filter in self.filters)
        if ours and self._regions is not None and topic not in self._wanted:
            self._outbox.withdraw(topic)

    def go_offline(self) -> None:
        self._outbox.set_state(self._topics.available, OFFLINE)

    def _set_counts(self) -> None:
        # Before the first message, the totals may be anything: this node may have been restarted alone.
        for topic, count in self._counts().items() if self._last else ():
            self._outbox.set_state(topic, b"%d" % count)

    def _counts(self) -> dict[str, int]:
        regions, last = self._regions or Regions(), self._last or Events()
        return {self._topics.zone(name): len(last.zones.get(name, ())) for name in regions.zone} | {
            self._topics.line(name, direction): last.lines.get(name, {}).get(direction, 0)
            for name in regions.line
            for direction in ("in", "out")
        }
