"""One camera as the viewer sees it: its newest frame, with the messages about that very frame."""

from collections import deque
from collections.abc import Callable
from typing import Any, cast

import cv2
import msgspec

from live.bus.internal import internal
from live.bus.messages import Frame, Measures, Motion, Tracks, plain
from live.bus.ring import Ring
from live.runtime.node.inbox import Inbox
from live.runtime.settings.camera import CameraSettings
from live.viewer.height_tool import HeightTool
from live.viewer.recent_events import RecentEvents

_LATENCIES = 300
_QUALITY = 82
_ENOUGH = 0.75  # of the screen's pixels each way; the next level up costs four times as much
_decode_tracks = msgspec.msgpack.Decoder(Tracks).decode


def to_json(fields: dict[str, Any]) -> bytes:
    return msgspec.json.encode(fields, enc_hook=plain)


class AnnotatedFrame:
    def __init__(self, frame: Frame, motion: Motion, tracks: Tracks, measures: Measures) -> None:
        self.frame, self.motion, self.tracks, self.measures = frame, motion, tracks, measures
        self._images: dict[int, bytes] = {}

    def image(self, width: int, count: Callable[[], None]) -> bytes:
        """A JPEG for a screen `width` pixels across. Browsers that want the same size share it."""
        picture = self.frame.picture
        level = picture.level_for(picture.width / (_ENOUGH * width))
        if level not in self._images:
            _, image = cv2.imencode(".jpg", picture.bgr(level), [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])
            self._images[level] = image.tobytes()
            count()
        return self._images[level]

    def fields(self, layers: list[str]) -> dict[str, Any]:
        return {
            "camera": self.frame.camera,
            "frame": self.frame.frame,
            "pts": self.frame.pts,
            "size": self.frame.size,
            "pixelAspect": self.frame.pixel_aspect,
            "epoch": self.motion.epoch,
            "pose": self.motion.camera_pose,
            "fromCalibrated": internal(self.motion).from_calibrated,
            "stabilise": self.measures.stabilise,
            "sway": internal(self.tracks).sway,
            "tracks": self.tracks.tracks,
            "heights": self.measures.heights,
            "blocks": self.motion.blocks if "blocks" in layers else [],
            "particles": internal(self.tracks).particles if "particles" in layers else {},
        }


class CameraFeed:
    def __init__(self, settings: CameraSettings, ring: Ring | None) -> None:
        self._settings, self._ring = settings, ring
        self.height_tool, self.events = HeightTool(settings), RecentEvents(settings)
        self._tracks = Tracks(tracks=[])
        self._latencies: deque[float] = deque(maxlen=_LATENCIES)
        self.forget_pictures()

    def forget_pictures(self) -> None:
        delay = self._settings.look_ahead
        reads = (Frame, Motion, Tracks, Measures)
        self._inbox = Inbox(
            reads, (), self._ring, tolerance=0, delay=delay, queues_frames=delay > 0, copies_whole=delay > 0
        )
        self.latest: AnnotatedFrame | None = None

    def note(self, body: bytes) -> Tracks:
        self._tracks = _decode_tracks(body)
        self._latencies.append(self._tracks.latency_ms)
        return self._tracks

    def put(self, parts: list[bytes]) -> None:
        self._inbox.put(parts)

    def advance(self) -> bool:
        """Moves on to the newest whole frame, if there is one."""
        messages = self._inbox.take()
        if messages:
            self.latest = latest = AnnotatedFrame(*cast(tuple[Frame, Motion, Tracks, Measures], messages))
            self.height_tool.see(latest.frame, latest.motion, latest.tracks)
        return bool(messages)

    def summary(self) -> dict[str, Any]:
        heights = {height.id: height for height in self.latest.measures.heights} if self.latest else {}
        return {
            "stabilised": self._settings.stabilise,
            "automatic": self._settings.automatic,
            "zones": list(self.events.latest.zones.items()),
            "lines": list(self.events.latest.lines.items()),
            "events": self.events.summary(),
            "ground": self.height_tool.ground,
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
