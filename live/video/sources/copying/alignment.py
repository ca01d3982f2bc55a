"""Puts a second stream's packets on the clock of the stream that is tracked.

Frames that arrive together count as filmed together. Where both streams say when they were filmed, as RTSP's
sender reports do, that also tells how much later one of them arrives.
"""

import math

from live.bus.packets import UNPLACED_PTS, Packet, PicturePacket
from live.bus.protocol import Timing
from live.video.sources.arrivals import Arrivals

# For so long a connection's first packets wait,
_BURST_SECONDS = 0.5  # as a server may first send what it has kept since the last key frame;
_REPORT_SECONDS = 3.5  # for the first sender report;
_TRACKED_SECONDS = 10.0  # and for the tracked stream.
_MOST_LAG_SECONDS = 3.0  # beyond it, the reports are not by one clock
_JUMP_SECONDS = 0.2  # a smaller error is worked off little by little
_SETTLING_SECONDS = 1.0
_MOST_HASTE = 0.5  # time cannot go back, so the video runs fast instead


class Alignment:
    def __init__(self) -> None:
        self._lag = 0.0
        self.reconnect()

    def reconnect(self) -> None:
        self._arrivals, self._held = Arrivals(), list[Packet]()
        self._own: Timing | None = None
        self._offset: float | None = None
        self._began = self._placed_at = math.inf
        self._now = self._dts = 0.0

    def note(self, pts: float, now: float, filmed: float | None) -> None:
        """Takes each of the stream's frames, by its own clock."""
        self._own, self._now, self._began = self._arrivals.note(pts, now, filmed), now, min(self._began, now)

    def place(self, packets: list[Packet], tracked: Timing | None, is_last: bool = False) -> list[Packet]:
        """Gives those whose time is known by now."""
        own, self._held = self._own, self._held + packets
        if own is None:
            return []
        wanted, has_reports = UNPLACED_PTS, False
        if tracked:
            if own.transit is not None and tracked.transit is not None:
                has_reports, lag = True, own.transit - tracked.transit
                self._lag = lag if abs(lag) < _MOST_LAG_SECONDS else self._lag
            wanted, self._placed_at = own.origin - tracked.origin - self._lag, min(self._placed_at, self._now)
        if self._offset is None:
            waited = self._now - self._placed_at >= (_BURST_SECONDS if has_reports else _REPORT_SECONDS)
            if not (waited or is_last or self._now > self._began + _TRACKED_SECONDS):
                return []
        packets, self._held = self._held, []
        for packet in packets:
            self._shift(packet, wanted)
        return packets

    def _shift(self, packet: Packet, wanted: float) -> None:
        if self._offset is None or (packet.is_key and wanted > self._offset + _JUMP_SECONDS):
            self._offset = wanted
        if isinstance(packet, PicturePacket):
            step, self._dts = min(max(packet.dts - self._dts, 0), _SETTLING_SECONDS), packet.dts
            self._offset += step * min(
                max((wanted - self._offset) / _SETTLING_SECONDS, -_MOST_HASTE), _MOST_HASTE
            )
            packet.dts += self._offset
        packet.pts += self._offset
