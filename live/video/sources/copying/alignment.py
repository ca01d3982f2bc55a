"""Puts a second stream's packets on the clock of the stream that is tracked.

Frames that arrive together count as filmed together, but for the second stream's lag. That is taken from what
the two streams show, or until then from RTSP's sender reports, which say when a frame was filmed.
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
_AGREEING_SECONDS = 0.15
_JUMP_SECONDS = 0.2  # a smaller error is worked off little by little
_SETTLING_SECONDS = 1.0
_MOST_HASTE = 0.5  # time cannot go back, so the video runs fast instead


class Alignment:
    def __init__(self) -> None:
        self._lag = 0.0
        self.seen_lag: float | None = None
        self._sighting = math.inf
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

    def arrival_of(self, pts: float, tracked: Timing | None) -> float | None:
        """The `pts` of the tracked frame that arrives with one of this stream's."""
        return pts + self._own.origin - tracked.origin if self._own and tracked else None

    def see_lag(self, lag: float) -> None:
        """It is believed once it has been seen twice running."""
        if abs(lag - self._sighting) < _AGREEING_SECONDS:
            self.seen_lag = (lag + self._sighting) / 2
        self._sighting = lag

    def place(self, packets: list[Packet], tracked: Timing | None, is_last: bool = False) -> list[Packet]:
        """Gives those whose time is known by now."""
        own, self._held = self._own, self._held + packets
        if own is None:
            return []
        wanted, is_known = UNPLACED_PTS, False
        if tracked:
            if self.seen_lag is not None:
                is_known, self._lag = True, self.seen_lag
            elif own.transit is not None and tracked.transit is not None:
                is_known, lag = True, own.transit - tracked.transit
                self._lag = lag if abs(lag) < _MOST_LAG_SECONDS else self._lag
            wanted, self._placed_at = own.origin - tracked.origin - self._lag, min(self._placed_at, self._now)
        if self._offset is None:
            waited = self._now - self._placed_at >= (_BURST_SECONDS if is_known else _REPORT_SECONDS)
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
