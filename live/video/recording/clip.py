"""One clip on disk: its video, the JPEG of its best moment, and its events as JSON."""

import contextlib
import re
from datetime import datetime
from pathlib import Path
from typing import Generic

import msgspec
from msgspec import Struct, field

from live.bus.messages import Event, Events, StoredEvent, Tracks, split_key
from live.events.bursts import notable
from live.files.disk_budget import Part, is_marked
from live.files.saving import write_whole
from live.video.recording.portraits import BETTER, worth_of
from live.video.recording.recorder import F

_SUFFIXES = (".jpg", ".json", ".mp4")  # the video is deleted last, because only it has the mark
_MOST_MISSING = 50  # parts in a row. They are looked for one by one, because a folder may hold a year's clips


class ClipEvent(Event, kw_only=True):
    frame: int
    pts: float
    time: float
    at: float
    """Seconds into the clip."""


class ClipNotes(Struct, kw_only=True):
    v: int = 1
    camera: str
    clip: str
    start: float = 0.0
    """The `pts` of its first frame."""
    events: list[ClipEvent] = field(default_factory=list)

    def has(self, event: Event) -> bool:
        return any(one.key == event.key for one in self.events)

    def add(self, event: Event, when: Events | StoredEvent) -> None:
        fields = {name: getattr(event, name) for name in Event.__struct_fields__}
        at = round(max(when.pts - self.start, 0.0), 3)
        self.events.append(ClipEvent(**fields, frame=when.frame, pts=when.pts, time=when.time, at=at))
        self.events.sort(key=lambda one: split_key(one.key)[1])

    def encode(self) -> bytes:
        return msgspec.json.format(msgspec.json.encode(self), indent=0) + b"\n"


def notes_of(first: Path) -> dict[Path, ClipNotes]:
    """Those of a clip and of the parts in which it goes on, in order, as far as they can be read."""
    found = {}
    for path in parts_of(first, ".json"):
        with contextlib.suppress(OSError, msgspec.DecodeError):
            found[path] = msgspec.json.decode(path.read_bytes(), type=ClipNotes)
    return found


def clip_mark(camera: str) -> str:
    return f"livetrack clip of {camera};"


def is_clip_of(camera: str, path: Path) -> bool:
    pattern = rf"{re.escape(camera)}-[0-9]{{8}}-[0-9]{{6}}-[0-9]{{3}}Z(_[0-9]{{3,}})?\.mp4"
    return bool(re.fullmatch(pattern, path.name)) and is_marked(path, clip_mark(camera))


def as_part(video: Path) -> Part:
    """As its disk budget has it. Its name says when it was filmed."""
    stamp = re.search(r"([0-9]{8})-([0-9]{6})-[0-9]{3}Z(_[0-9]+)?$", video.stem)
    part = Part([video.with_suffix(suffix) for suffix in _SUFFIXES])
    with contextlib.suppress(ValueError):
        if stamp:
            return part._replace(made=datetime.fromisoformat(f"{stamp[1]}T{stamp[2]}Z").timestamp())
    return part


def first_part(name: str) -> str:
    return re.sub(r"Z_[0-9]+\.mp4$", "Z.mp4", name)


def parts_of(first: Path, suffix: str) -> list[Path]:
    """The files of this kind that exist of a clip and of the parts in which it goes on, in order."""
    found: list[Path] = []
    number = last = 0
    while (number := number + 1) <= last + _MOST_MISSING:
        if (path := _part_path(first, number).with_suffix(suffix)).exists():
            found, last = [*found, path], number
    return found


def next_part(first: Path, previous: Path | None) -> Path:
    """It sorts after every part that there is or was, and so replaces none."""
    stems = (
        path.stem for path in [*parts_of(first, ".mp4"), *parts_of(first, ".json"), *filter(None, [previous])]
    )
    found = (re.fullmatch(rf"{re.escape(first.stem)}(?:_([0-9]+))?", stem) for stem in stems)
    return _part_path(first, 1 + max((int(one[1] or 1) for one in found if one), default=0))


def _part_path(first: Path, number: int) -> Path:
    return first.with_stem(f"{first.stem}_{number:03}") if number > 1 else first


class BestMoment:
    """It is that in which one of the events' targets is largest, whole and surely seen."""

    def __init__(self) -> None:
        self._subjects: set[int] = set()
        self._worth = -1.0

    def note(self, message: Events) -> None:
        self._subjects |= {event.id for event in notable(message)}
        if not self._subjects:  # it was begun by someone who moves in a zone
            self._subjects = {id for inside in message.zones.values() for id in inside}

    def is_beaten(self, tracks: Tracks) -> bool:
        """If so, this frame is now the best."""
        seen = [one for one in tracks.tracks if one.id in self._subjects]
        worth = max((worth_of(one, tracks.size) for one in seen), default=0.0)
        is_better = worth > BETTER * self._worth
        self._worth = worth if is_better else self._worth
        return is_better


class Clip(Generic[F]):
    def __init__(self, name: str, camera: str, video: F) -> None:
        """`name` is that of its first part."""
        self.name, self.video, self.best = name, video, BestMoment()
        self.notes = ClipNotes(camera=camera, clip=video.path.name, start=video.start or 0.0)
        self._companions: dict[str, bytes] = {}

    @property
    def size(self) -> int:
        return self.video.bytes + sum(map(len, self._companions.values()))

    def note(self, message: Events) -> None:
        """The companions are kept current, so that a kill leaves them too."""
        self.best.note(message)
        for event in message.events:
            self.notes.add(event, message)
        if message.events or ".json" not in self._companions:
            self.save_notes()

    def save_notes(self) -> None:
        self.video.sync()
        self._save(".json", self.notes.encode())

    def save_picture(self, jpeg: bytes) -> None:
        self._save(".jpg", jpeg)

    def close(self) -> None:
        """Events have named it, so whatever of it has been deleted meanwhile is put back."""
        self.video.close(put_back=True)
        for suffix, content in self._companions.items():
            if not self.video.path.with_suffix(suffix).exists():
                self._save(suffix, content)

    def _save(self, suffix: str, content: bytes) -> None:
        write_whole(self.video.path.with_suffix(suffix), content)
        self._companions[suffix] = content
