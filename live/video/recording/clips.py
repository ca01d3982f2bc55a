"""A camera's clips: the seconds kept in memory before one, where each ends, and how much disk they use."""

from collections import deque
from pathlib import Path

from live.bus.messages import Events, Tracks
from live.events.bursts import SECONDS_BEFORE
from live.imaging.picture import Planes
from live.video.recording.clip import COMPANIONS, Clip, clip_mark, is_clip_of, next_part
from live.video.recording.disk_budget import DiskBudget
from live.video.recording.encoder import Encoded, Encoder, VideoFormat
from live.video.recording.recorder import guarded

_KEY_FRAME_SECONDS = 1.0  # a clip starts at one, so it is up to this much early
_MOST_SECONDS_BEFORE = SECONDS_BEFORE + _KEY_FRAME_SECONDS
_MOST_KEPT_BYTES = 64 * 2**20


class PreRoll:
    """The last seconds, from a key frame on."""

    def __init__(self, most_bytes: float) -> None:
        self._most_bytes = most_bytes
        self._groups: deque[list[Encoded]] = deque()
        self._bytes = 0

    def add(self, encoded: Encoded) -> None:
        if encoded.is_key:
            self._groups.append([])
        self._groups[-1].append(encoded)
        self._bytes += len(encoded.data)
        while len(self._groups) > 1 and self._can_spare_oldest(encoded.pts):
            self._bytes -= sum(len(one.data) for one in self._groups.popleft())

    def frames(self) -> list[Encoded]:
        return [encoded for group in self._groups for encoded in group]

    def _can_spare_oldest(self, now: float) -> bool:
        is_stale = self._groups[0][-1].pts < now - _MOST_SECONDS_BEFORE  # the camera has been away since
        return is_stale or self._groups[1][0].pts <= now - SECONDS_BEFORE or self._bytes > self._most_bytes


class Clips:
    def __init__(self, folder: Path, camera: str, most_bytes: float | None = None) -> None:
        self._folder, self._camera = folder, camera
        self._budget = DiskBudget(most_bytes, clip_mark(camera), COMPANIONS)
        self._pre_roll_bytes = min(_MOST_KEPT_BYTES, (most_bytes or float("inf")) / 4)
        self._encoder: Encoder | None = None
        self._clip: Clip | None = None
        self._path: Path | None = None
        self._recent: deque[Events] = deque()  # those of the seconds before, in which something happened
        for path in sorted(folder.glob("*.mp4")) if most_bytes else ():
            if is_clip_of(camera, path):
                self._budget.adopt(path)

    def write(self, planes: Planes, format: VideoFormat, tracks: Tracks, events: Events) -> None:
        """Takes every frame. `events` names the clip that it belongs to, if any."""
        with guarded(f"The clips in {self._folder}", self.close):
            if self._encoder is None or self._encoder.format != format:
                self.close()
                self._encoder, self._pre_roll = (
                    Encoder(format, _KEY_FRAME_SECONDS),
                    PreRoll(self._pre_roll_bytes),
                )
            is_cut = False  # a long burst goes on from this very frame, so that none is lost or repeated
            if self._clip and (self._clip.name != events.clip or self._budget.is_too_large(self._clip.size)):
                is_cut = events.clip is not None
                self._finish_clip()
            encoded = self._encoder.encode(planes, events.pts, key=is_cut)
            self._pre_roll.add(encoded)
            if self._clip:
                self._clip.video.add(encoded)
            elif events.clip:
                frames = [encoded] if is_cut else self._pre_roll.frames()
                self._start_clip(events.clip, self._encoder, frames)
            self._remember(events)
            if self._clip:
                self._clip.note(events)
                self._clip.consider(planes, tracks)
                self._budget.make_room(self._clip.size)

    def close(self, closing: Events | None = None) -> None:
        """`closing` has the events that came after the last frame."""
        with guarded(f"The clips in {self._folder}", lambda: None):
            if self._clip and closing:
                self._clip.note(closing)
            self._finish_clip()
        if self._encoder:
            self._encoder.close()
            self._encoder = None

    def _start_clip(self, name: str, encoder: Encoder, frames: list[Encoded]) -> None:
        self._path = next_part(self._folder / name, self._path)
        self._clip = Clip(name, self._path, self._camera, encoder)
        for encoded in frames:
            self._clip.video.add(encoded)
        for earlier in self._recent:
            if earlier.pts >= frames[0].pts:
                self._clip.note(earlier)

    def _remember(self, events: Events) -> None:
        if events.events and not self._clip:  # each event is in one clip at most
            self._recent.append(events)
        while self._recent and (self._clip or self._recent[0].pts < events.pts - _MOST_SECONDS_BEFORE):
            self._recent.popleft()

    def _finish_clip(self) -> None:
        clip, self._clip = self._clip, None
        if clip:
            clip.video.close()
            self._budget.adopt(clip.video.path)
            self._budget.make_room()
