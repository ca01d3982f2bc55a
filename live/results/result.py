"""All that is known of one frame, and its rows of the table of paths."""

from datetime import datetime
from typing import Any

from msgspec import Struct

from live.bus.messages import Event, Measures, Track

COLUMNS = (
    *("frame", "pts", "time", "id", "label", "state", "confidence", "x", "y", "w", "h"),
    *("right_m", "ahead_m", "speed_m_s", "height_m"),
)


class Result(Struct, tag=True):
    frame: int
    pts: float
    time: float | None
    """When it was filmed, in Unix seconds, if that is known."""
    size: list[int]
    tracks: list[Track]
    measures: Measures
    events: list[Event] = []

    def rows(self) -> list[dict[str, Any]]:
        """One for each target, with the columns of `livetrack export --format csv`. None is unknown."""
        filmed = None if self.time is None else datetime.fromtimestamp(self.time).astimezone()
        places = {one.id: (*one.position, one.speed) for one in self.measures.ground}
        heights = {one.id: one.metres for one in self.measures.heights}
        values = (
            (
                *(self.frame, self.pts, filmed, track.id, track.label, track.state, track.confidence),
                *(*track.box, *places.get(track.id, (None,) * 3), heights.get(track.id)),
            )
            for track in self.tracks
        )
        return [dict(zip(COLUMNS, row)) for row in values]
