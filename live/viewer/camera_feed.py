"""One camera as the viewer lists it: its targets, events and latencies."""

from collections import deque
from typing import Any

import msgspec
from msgspec.structs import asdict

from live.bus.internal import internal
from live.bus.messages import Events, Tracks
from live.bus.protocol import CameraStatus
from live.events.memory import Memory
from live.history.entries import Origin
from live.history.today import Today
from live.imaging.regions import Region
from live.runtime.settings.camera import CameraSettings
from live.viewer.recent_events import RecentEvents
from live.viewer.view_calls import View

_LATENCIES = 300
_decode_tracks = msgspec.msgpack.Decoder(Tracks).decode


class CameraFeed:
    def __init__(self, settings: CameraSettings, origin: Origin, view: View) -> None:
        self._settings, self.origin, self.view, self.events = settings, origin, view, RecentEvents()
        self.today = Today(origin)
        self.counts, self._tracks = Events(), Tracks(tracks=[])
        self._latencies: deque[float] = deque(maxlen=_LATENCIES)

    def note(self, body: bytes) -> Tracks:
        self._tracks = _decode_tracks(body)
        self._latencies.append(self._tracks.latency_ms)
        return self._tracks

    def summary(self, status: CameraStatus) -> dict[str, Any]:
        heights = {height.id: height for height in self.view.heights}
        memory = Memory.decode(internal(self.counts).memory)
        return {
            "stabilised": self._settings.stabilise,
            "automatic": self._settings.automatic,
            "is_file": not self._settings.expects_camera,
            "regions": [
                asdict(one) | {"count": self._count(one, memory, status.live)}
                for one in status.regions.listed()
            ],
            "counts_today": self.today.counts_by_day(status.live),
            "events": self.events.summary(),
            "ground": self.view.ground,
            "latencies": list(self._latencies),
            "targets": [
                {
                    "id": one.id,
                    "state": one.state,
                    "label": one.label,
                    "confidence": one.confidence,
                    "height": heights.get(one.id),
                }
                for one in self._tracks.tracks
            ],
        }

    def _count(self, region: Region, memory: Memory, is_live: bool) -> dict[str, int]:
        return (
            self.today.totals(region, is_live) | {"inside": len(memory.inside(region.id))}
            if region.name
            else {}
        )
