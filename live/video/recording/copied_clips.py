"""Clips of a camera's own packets, which come apart from the events and a little later."""

from collections import deque
from pathlib import Path
from typing import NamedTuple

from live.bus.messages import Events, Tracks
from live.bus.packets import Header, Packet, PicturePacket
from live.events.bursts import SECONDS_AFTER
from live.files.disk_budget import UNBOUNDED, Bounds
from live.imaging.picture import Picture
from live.video.recording.clip import BestMoment
from live.video.recording.clips import ClipSeries, PreRoll
from live.video.recording.copied_file import CopiedFile
from live.video.recording.snapshot import jpeg

_MOST_WAITING = 3000  # of either kind, for the other


class _Moment(NamedTuple):
    events: Events
    best: bytes | None
    """The JPEG of its burst's best moment so far."""


class CopiedClips(ClipSeries[CopiedFile]):
    def __init__(self, folder: Path, camera: str, bounds: Bounds = UNBOUNDED) -> None:
        super().__init__(folder, camera, bounds)
        self._moments: deque[_Moment] = deque(maxlen=_MOST_WAITING)
        self._packets: deque[Packet] = deque()
        self._pre_roll: PreRoll[Packet] = PreRoll(self._pre_roll_bytes)
        self._header: Header | None = None
        self._newest = self._reached = _Moment(Events(pts=float("-inf")), None)
        self._best = BestMoment()
        self._saved: bytes | None = None

    def see(self, picture: Picture | None, tracks: Tracks, events: Events) -> None:
        """Takes a frame, if need be without pixels. `events` names the clip that it belongs to, if any."""
        best = self._newest.best
        if events.clip != self._newest.events.clip:
            self._best, best = BestMoment(), None
        self._best.note(events)
        try:
            if events.clip and picture and self._best.is_beaten(tracks):
                best = jpeg(picture)
        finally:  # the pixels may have been overwritten
            self._newest = _Moment(events, best)
            self._moments.append(self._newest)

    def write(self, packet: Packet) -> None:
        self._packets.append(packet)
        self._catch_up(self._newest.events.pts)

    def close(self) -> None:
        self._catch_up(float("inf"))
        with self._guarded():
            while self._moments:
                self._reach(self._moments.popleft())
        super().close()

    def _catch_up(self, pts: float) -> None:
        while self._packets and (self._packets[0].pts <= pts or len(self._packets) > _MOST_WAITING):
            with self._guarded():
                self._place(self._packets.popleft())

    def _place(self, packet: Packet) -> None:
        if isinstance(packet, PicturePacket) and not self._moments and self._is_long_past(packet.pts):
            self._reach(_Moment(Events(pts=self._reached.events.pts), None))  # the tracked stream is down
        if packet.header:
            if self._header and not packet.header.continues(self._header):
                self._pre_roll = PreRoll(self._pre_roll_bytes)
            self._header = packet.header
            if self._clip and (not self._clip.video.fits(packet) or self._must_end(self._clip)):
                self._finish_clip()
        self._pre_roll.add(packet)
        is_due = self._clip is None and packet.is_key and not self._is_long_past(packet.pts)
        if is_due and (name := self._wanted(self._reached.events)):
            self._open(name, [packet], last=packet)  # it goes on in another part
        while (
            isinstance(packet, PicturePacket) and self._moments and self._moments[0].events.pts <= packet.pts
        ):
            self._reach(self._moments.popleft(), last=packet)
        if self._clip:
            self._clip.video.add(packet)
        self.make_room()

    def _reach(self, moment: _Moment, last: Packet | None = None) -> None:
        """`last` is the newest packet of the pre-roll, if it is yet to be written."""
        events, was_open = moment.events, self._clip is not None
        self._reached, name = moment, self._wanted(events)
        if self._clip and self._clip.name != name:
            self._finish_clip()
        # A long burst's next clip goes back only as far as its first frame needs.
        packets = self._pre_roll.frames(newest_only=was_open) if name and not self._clip else []
        if name and packets and not self._is_long_past(packets[0].pts):  # or a second stream has missed it
            self._open(name, packets, last)
        self._note(events)
        self._save_picture()

    def _is_long_past(self, pts: float) -> bool:
        """Whether the moment that was reached last is too long before this for one clip to have both."""
        return pts > self._reached.events.pts + SECONDS_AFTER

    def _open(self, name: str, packets: list[Packet], last: Packet | None) -> None:
        key = packets[0]
        assert isinstance(key, PicturePacket)
        clip = self._start_clip(name, lambda path, mark: CopiedFile(path, key, mark, indexed=True))
        for packet in packets:
            if packet is not last:
                clip.video.add(packet)
        self._saved = None
        self._save_picture()

    def _save_picture(self) -> None:
        if self._clip and (best := self._reached.best) and best is not self._saved:
            self._clip.save_picture(best)
            self._saved = best
