"""What `/metrics` tells Prometheus."""

from collections.abc import Callable
from typing import Any, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from live.bus.messages import Events, Health, State, Tracks

_LATENCY_BUCKETS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1)
_NODE_METRICS: tuple[tuple[Any, str, str, Callable[[Health], float]], ...] = (
    (GaugeMetricFamily, "up", "1 while the node is running.", lambda node: node.state == "running"),
    (GaugeMetricFamily, "fps", "Frames a second.", lambda node: node.fps),
    (GaugeMetricFamily, "step_seconds", "Time a frame.", lambda node: node.ms / 1000),
    (CounterMetricFamily, "dropped_frames", "Frames never handled.", lambda node: node.dropped),
    (CounterMetricFamily, "restarts", "Restarts.", lambda node: node.restarts),
)


class Metrics:
    def __init__(self) -> None:
        self.nodes: list[Health] = []
        self._events: dict[str, Events] = {}
        """Each camera's latest."""
        self._registry = registry = CollectorRegistry()
        self._latency = Histogram(
            "livetrack_track_latency_seconds",
            "From a frame's decoding to its tracks.",
            ["camera"],
            buckets=_LATENCY_BUCKETS,
            registry=registry,
        )
        self._targets = Gauge(
            "livetrack_targets", "Targets by state.", ["camera", "state"], registry=registry
        )
        self._labelled = Gauge(
            "livetrack_label_targets", "Targets by label.", ["camera", "label"], registry=registry
        )
        self._crossings = Counter(
            "livetrack_label_crossings",
            "Crossings of a line, by label.",
            ["camera", "line", "direction", "label"],
            registry=registry,
        )
        self._labels: set[tuple[str, str]] = set()
        self._latest: dict[str, Tracks] = {}
        self.browsers = Gauge("livetrack_view_browsers", "Open browsers.", registry=registry)
        self.pictures = Counter("livetrack_view_pictures", "Pictures encoded for them.", registry=registry)
        registry.register(self)

    def observe(self, tracks: Tracks) -> None:
        self._latest[tracks.camera] = tracks
        self._latency.labels(tracks.camera).observe(tracks.latency_ms / 1000)

    def count(self, message: Events) -> None:
        self._events[message.camera] = message
        for event in message.events:
            if event.kind == "cross" and event.label:
                self._crossings.labels(message.camera, event.name, event.direction, event.label).inc()

    def collect(self) -> list[Metric]:
        families = []
        for kind, name, meaning, value in _NODE_METRICS:
            families.append(kind(f"livetrack_node_{name}", meaning, labels=["camera", "node"]))
            for node in self.nodes:
                families[-1].add_metric([node.camera, node.node], value(node))
        return [*families, *self._counts()]

    def _counts(self) -> list[Metric]:
        zones = GaugeMetricFamily("livetrack_zone_targets", "Targets in a zone.", labels=["camera", "zone"])
        lines = CounterMetricFamily(
            "livetrack_line_crossings", "Crossings of a line.", labels=["camera", "line", "direction"]
        )
        for camera, events in self._events.items():
            for name, ids in events.zones.items():
                zones.add_metric([camera, name], len(ids))
            for name, totals in events.lines.items():
                for direction, total in totals.items():
                    lines.add_metric([camera, name, direction], total)
        return [zones, lines]

    def text(self) -> bytes:
        for camera, tracks in self._latest.items():
            for state in get_args(State):
                self._targets.labels(camera, state).set(sum(track.state == state for track in tracks.tracks))
            self._labels |= {(camera, track.label) for track in tracks.tracks if track.label}
        for camera, label in self._labels:  # one that has gone must fall to 0
            present = (one for one in self._latest[camera].tracks if one.state != "lost")
            self._labelled.labels(camera, label).set(sum(one.label == label for one in present))
        return generate_latest(self._registry)
