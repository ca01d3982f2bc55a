"""A camera's clips: the seconds kept in memory before one, where each ends, and how much disk they use."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from live.bus.messages import Events, StoredEvent, Tracks
from live.bus.packets import Packet
from live.events.bursts import SECONDS_BEFORE
from live.files.saving import write_whole
from live.imaging.picture import Picture, Planes
from live.video.recording.clip import COMPANIONS, Clip, ClipNotes, clip_mark, is_clip_of, next_part, notes_of
from live.video.recording.disk_budget import DiskBudget
from live.video.recording.encoder import Encoded, Encoder, VideoFormat
from live.video.recording.recorder import F, VideoFile, guarded
from live.video.recording.snapshot import jpeg

_KEY_FRAME_SECONDS = 1.0  # a clip starts at one, so it is up to this much early
_MOST_SECONDS_BEFORE = SECONDS_BEFORE + _KEY_FRAME_SECONDS
_MOST_KEPT_BYTES = 64 * 2**20
_MOST_KEPT_EVENTS = 1000

P = TypeVar("P", bound=Encoded | Packet)


class PreRoll(Generic[P]):
    """The last seconds, from a key frame on."""

    def __init__(self, most_bytes: float) -> None:
        self._most_bytes = most_bytes
        self._groups: deque[list[P]] = deque()
        self._bytes = 0

    def add(self, encoded: P) -> None:
        if encoded.is_key:
            self._groups.append([])
        if self._groups:
            self._groups[-1].append(encoded)
            self._bytes += len(encoded.data)
        while self._groups and self._can_spare_oldest(encoded.pts):
            self._bytes -= sum(len(one.data) for one in self._groups.popleft())

    def frames(self, newest_only: bool = False) -> list[P]:
        """If `newest_only`, from the last key frame."""
        return [encoded for group in list(self._groups)[-1 if newest_only else 0 :] for encoded in group]

    def _can_spare_oldest(self, now: float) -> bool:
        if len(self._groups) == 1:  # a camera's own key frames may be minutes apart
            return self._bytes > _MOST_KEPT_BYTES
        is_stale = self._groups[0][-1].pts < now - _MOST_SECONDS_BEFORE  # the camera has been away since
        return is_stale or self._groups[1][0].pts <= now - SECONDS_BEFORE or self._bytes > self._most_bytes


class ClipSeries(Generic[F]):
    """Names a camera's clips, gives each its events, and deletes the oldest."""

    def __init__(self, folder: Path, camera: str, most_bytes: float | None = None) -> None:
        self._folder, self._camera = folder, camera
        self._budget = DiskBudget(most_bytes, clip_mark(camera), COMPANIONS)
        self._pre_roll_bytes = min(_MOST_KEPT_BYTES, (most_bytes or math.inf) / 4)
        self._clip: Clip[F] | None = None
        self._path: Path | None = None
        self._noted = Events(pts=-math.inf)
        self.notify: Callable[[str], None] = lambda text: None
        self._recent: deque[Events] = deque(maxlen=_MOST_KEPT_EVENTS)  # those that are in no clip yet
        for path in sorted(folder.glob("*.mp4")) if most_bytes else ():
            if is_clip_of(camera, path):
                self._budget.adopt(path)

    def has_passed(self, event: StoredEvent) -> bool:
        """Whether an event of this run has been noted with its frame, if it ever will be."""
        is_awaited = self._clip is None and event.clip is not None and event.clip == self._noted.clip
        return self._noted.pts >= event.pts and not is_awaited

    def note_late(self, event: StoredEvent) -> None:
        """Puts an event in the part of its clip that has its moment, unless the clip has it already."""
        clip = self._clip if self._clip and self._clip.name == event.clip else None
        if event.clip is None or (clip and clip.notes.has(event)):
            return
        first = self._folder / event.clip
        parts = notes_of(first) or {
            first.with_suffix(".json"): ClipNotes(camera=self._camera, clip=event.clip, start=event.pts)
        }
        if not any(notes.has(event) for notes in parts.values()):
            path = max(
                (path for path, notes in parts.items() if notes.start <= event.pts), default=min(parts)
            )
            with self._guarded():
                if clip and path.stem == clip.video.path.stem:
                    clip.notes.add(event, event)
                    clip.save_notes()
                else:
                    parts[path].add(event, event)
                    write_whole(path, parts[path].encode())

    def close(self) -> None:
        with self._guarded():
            self._finish_clip()
            self._budget.finish()

    def _guarded(self) -> AbstractContextManager[None]:
        return guarded(f"The clips in {self._folder}", self._salvage)

    def _salvage(self) -> None:
        with guarded(f"The clips in {self._folder}", lambda: None):
            self._finish_clip()

    def _start_clip(self, name: str, open_video: Callable[[Path, str], F]) -> Clip[F]:
        """`open_video` gets the path and the comment, and gives a file that knows its start."""
        self._path = next_part(self._folder / name, self._path)
        self._clip = clip = Clip(name, self._camera, open_video(self._path, clip_mark(self._camera)))
        for earlier in self._recent:
            if earlier.pts >= (clip.video.start or 0) or earlier.clip == name:
                clip.note(earlier)
        self._recent.clear()  # each event is in one clip at most
        return clip

    def _note(self, events: Events) -> None:
        self._noted = events
        if self._clip:
            self._clip.note(events)
        elif events.events:
            self._recent.append(events)

    def _finish_clip(self) -> None:
        clip, self._clip = self._clip, None
        if clip:
            was_gone = clip.video.is_gone
            clip.close()
            self._budget.adopt(clip.video.path)
            if was_gone:
                self.notify(f"{clip.video.path} was deleted or moved while it was open, and is put back.")

    def _must_end(self, clip: Clip[F]) -> bool:
        return self._budget.is_too_large(clip.size) or clip.video.is_gone

    def _make_room(self) -> None:
        self._budget.make_room(self._clip.size if self._clip else 0)


class Clips(ClipSeries[VideoFile]):
    """Of pictures, which it encodes."""

    _encoder: Encoder | None = None

    def write(self, planes: Planes, format: VideoFormat, tracks: Tracks, events: Events) -> None:
        """Takes every frame. `events` names the clip that it belongs to, if any."""
        with self._guarded():
            if self._encoder is None or self._encoder.format != format:
                self._finish_clip()
                self._close_encoder()
                self._encoder = Encoder(format, _KEY_FRAME_SECONDS)
                self._pre_roll: PreRoll[Encoded] = PreRoll(self._pre_roll_bytes)
            is_cut = False  # a long burst goes on from this very frame, so that none is lost or repeated
            if self._clip and (self._clip.name != events.clip or self._must_end(self._clip)):
                is_cut = events.clip is not None
                self._finish_clip()
            encoded = self._encoder.encode(planes, events.pts, key=is_cut)
            self._pre_roll.add(encoded)
            if self._clip:
                self._clip.video.add(encoded)
            elif events.clip and (frames := self._pre_roll.frames(newest_only=is_cut)):
                self._start_clip(events.clip, partial(_video_of, self._encoder, frames))
            self._note(events)
            if self._clip and self._clip.best.is_beaten(tracks):
                picture = Picture.from_planes(planes)
                picture.matrix, picture.pixel_aspect = format.colour.matrix, format.pixel_aspect
                self._clip.save_picture(jpeg(picture))
            self._make_room()

    def close(self) -> None:
        super().close()
        self._close_encoder()

    def _close_encoder(self) -> None:
        if self._encoder:
            self._encoder.close()
            self._encoder = None


def _video_of(encoder: Encoder, frames: list[Encoded], path: Path, comment: str) -> VideoFile:
    video = VideoFile(path, encoder, comment, indexed=True)
    for encoded in frames:
        video.add(encoded)
    return video
