"""How a run's place in the history is named, and what readers and the history say to each other."""

import secrets

from msgspec import Struct, field

from live.bus.messages import StoredEvent


class Origin(Struct, frozen=True):
    """Where the events of one run of one camera go."""

    camera: str
    """What the state folder knows it by."""
    file: str
    is_kept: bool
    """If not, the file goes with the run."""
    source: str = ""
    """As it is shown, which tells it from another camera of its name."""
    clips: str | None = None
    """Their folder."""
    start: float | None = None
    """When a file was filmed, if the user has said."""
    fingerprint: str = ""
    """Of such a file, by which it is known after it has been moved."""
    run: str = field(default_factory=lambda: secrets.token_hex(8))


class Entry(Struct):
    event: StoredEvent
    is_notable: bool
    """Whether it deserves a clip, and a row in the page."""
    snapshot: bytes | None
    at: float = 0.0
    """When it was filmed, in Unix seconds."""


class ReadOn(Struct):
    """Asks for a camera's next `Entries`."""

    reader: str
    after: str | None
    """The key of the last event that it is done with. Without one it goes on from its last run."""
    with_snapshots: bool = False
    back: int = 0
    """If given, it starts this many events before the newest instead, and its place is not kept."""
    lost_clips: list[str] = field(default_factory=list)
    """The names of those that the reader has found deleted, or never written."""
    taken: dict[str, int] = field(default_factory=dict)
    """By run, the number of the last event that the reader has had, if it reads on before it is done."""


class Kept(Struct):
    """One of a camera's files in the state folder. A question with no content reads it."""

    name: str
    content: bytes | None = None


class Entries(Struct):
    entries: list[Entry] = field(default_factory=list)
    error: str | None = None
    """A refusal reads as this."""
