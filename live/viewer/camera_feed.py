"""One camera as the viewer lists it: its targets, events and latencies."""

from collections import deque
from typing import Any

import msgspec
from msgspec.structs import asdict

from live.bus.internal import internal
from live.bus.messages import Events, Tracks
from live.events.memory import Memory, Tally
from live.imaging.regions import Region, Regions
from live.runtime.settings.camera import CameraSettings
from live.viewer.recent_events import RecentEvents
from live.viewer.view_calls import View

_LATENCIES = 300
_decode_tracks = msgspec.msgpack.Decoder(Tracks).decode


class CameraFeed:
    def __init__(self, settings: CameraSettings, view: View) -> None:
        self._settings, self.view, self.events = settings, view, RecentEvents()
        self.counts, self._tracks = Events(), Tracks(tracks=[])
        self._latencies: deque[float] = deque(maxlen=_LATENCIES)

    def note(self, body: bytes) -> Tracks:
        self._tracks = _decode_tracks(body)
        self._latencies.append(self._tracks.latency_ms)
        return self._tracks

    def summary(self, regions: Regions) -> dict[str, Any]:
        heights = {height.id: height for height in self.view.heights}
        memory = Memory.decode(internal(self.counts).memory)
        return {
            "stabilised": self._settings.stabilise,
            "automatic": self._settings.automatic,
            "is_file": not self._settings.expects_camera,
            "regions": [asdict(one) | {"count": _count(one, memory)} for one in regions.listed()],
            "events": self.events.summary(),
            "ground": self.view.ground,
            "latencies": list(self._latencies),
            "targets": [
                {
                    "id": one.id,
                    "state": one.state,
                    "confidence": one.confidence,
                    "height": heights.get(one.id),
                }
                for one in self._tracks.tracks
            ],
        }


def _count(region: Region, memory: Memory) -> object:
    """It follows an edit at once, even while no frame comes."""
    if region.kind == "line":
        return memory.tallies.get(region.id, Tally(region.points)).moved(region.points).totals
    return len(memory.inside(region.id))
