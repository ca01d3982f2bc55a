"""The public topics. A new one is a `Message`, and a row here."""

from typing import NamedTuple

from live.bus.messages import Events, Frame, Health, Measures, Message, Motion, Tracks


class Topic(NamedTuple):
    kind: type[Message] | type[Health]
    logged: bool = False


_ROWS = (
    Topic(Tracks, logged=True),
    Topic(Motion, logged=True),
    Topic(Measures, logged=True),
    Topic(Events),  # logged only by a camera that has them
    Topic(Health),
    Topic(Frame),
)
TOPICS = {row.kind.topic: row.kind for row in _ROWS}
LOGGED = tuple(row.kind.topic for row in _ROWS if row.logged)
