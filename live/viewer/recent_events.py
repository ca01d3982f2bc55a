"""A camera's latest events, with their snapshots, and the way from one to its clip."""

import contextlib
import secrets
from collections import deque
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from live.bus.internal import internal
from live.bus.messages import Event, Events
from live.errors import InputError
from live.events.bursts import notable
from live.runtime.settings.camera import CameraSettings
from live.video.recording.clip import ClipNotes, is_clip_of, parts_of

_MOST_LISTED = 30
_LATEST_NOTE_SECONDS = 2.0  # a clip that skips an event's frame notes it with the next


class Listed(NamedTuple):
    key: str
    """Random, so that a page which outlives the node or the run mistakes no event for another."""
    event: Event
    message: Events
    snapshot: bytes | None


class RecentEvents:
    def __init__(self, settings: CameraSettings) -> None:
        self._camera, self._folder = settings.name, Path(settings.clips) if settings.clips else None
        self._listed: deque[Listed] = deque(maxlen=_MOST_LISTED)
        self.latest = Events()

    def add(self, message: Events) -> None:
        self.latest = message
        for event in notable(message):
            # Whoever is lost in a zone leaves it unseen, so that is shown by an earlier look.
            earlier = (one.snapshot for one in self._listed if one.event.id == event.id)
            snapshot = internal(message).snapshot or next(earlier, None)
            self._listed.appendleft(Listed(secrets.token_hex(8), event, message, snapshot))

    def summary(self) -> list[dict[str, Any]]:
        return [
            msgspec.to_builtins(event) | {"key": key, "time": message.time, "snapshot": bool(snapshot)}
            for key, event, message, snapshot in self._listed
        ]

    def snapshot(self, key: str) -> bytes | None:
        return next((one.snapshot for one in self._listed if one.key == key), None)

    def clip_file(self, name: str) -> Path | None:
        """Only a clip that this camera wrote, going by both its name and its header."""
        path = self._folder / name if self._folder else None
        return path if path and path.name == name and is_clip_of(self._camera, path) else None

    def find_in_clip(self, key: str) -> tuple[str, float]:
        """The name of the file that has an event, and the seconds into it."""
        if self._folder is None:
            raise InputError("There are no clips. Run with --clips DIR.")
        listed = next((one for one in self._listed if one.key == key), None)
        if listed and listed.message.clip:
            for path in parts_of(self._folder / listed.message.clip, ".json"):
                with contextlib.suppress(OSError, msgspec.DecodeError):
                    for event in msgspec.json.decode(path.read_bytes(), type=ClipNotes).events:
                        if 0 <= event.pts - listed.message.pts < _LATEST_NOTE_SECONDS:
                            return path.with_suffix(".mp4").name, event.at
        raise InputError("That event's clip is not written yet, or has been deleted.")
