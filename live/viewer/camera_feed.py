"""One camera as the viewer lists it: its targets, events and latencies."""

from collections import deque
from typing import Any

import msgspec

from live.bus.messages import Tracks
from live.runtime.settings.camera import CameraSettings
from live.viewer.recent_events import RecentEvents
from live.viewer.view_calls import View

_LATENCIES = 300
_decode_tracks = msgspec.msgpack.Decoder(Tracks).decode


class CameraFeed:
    def __init__(self, settings: CameraSettings, view: View) -> None:
        self._settings, self.view, self.events = settings, view, RecentEvents()
        self._tracks = Tracks(tracks=[])
        self._latencies: deque[float] = deque(maxlen=_LATENCIES)

    def note(self, body: bytes) -> Tracks:
        self._tracks = _decode_tracks(body)
        self._latencies.append(self._tracks.latency_ms)
        return self._tracks

    def summary(self) -> dict[str, Any]:
        heights = {height.id: height for height in self.view.heights}
        return {
            "stabilised": self._settings.stabilise,
            "automatic": self._settings.automatic,
            "zones": list(self.events.latest.zones.items()),
            "lines": list(self.events.latest.lines.items()),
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
